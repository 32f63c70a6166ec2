"""The versions that a marketplace offers to ranges, and the dependencies that it cannot meet."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from conformance import filenames
from conformance.marketplaces.dependencies import Dependency
from conformance.marketplaces.layout import CROSS_MARKETPLACE
from registry.marketplaces.entries import entries_of
from registry.marketplaces.revisions import admissible_versions, is_offered
from registry.models import Marketplace, VersionFile
from registry.models.blob import read_blob


class Offer(NamedTuple):
    native_name: str  # what its client calls the plugin
    number: str
    artifact_id: str
    version_id: int
    published_at: datetime


def offered_to_ranges(marketplace: Marketplace) -> Iterator[Offer]:
    """The entries are as of the last revision, so that git's tags match its commit."""
    entries = marketplace.entries.filter(artifact__kind="plugin").exclude(served=None)
    names = dict(entries.values_list("artifact", "native_name"))
    versions = admissible_versions(marketplace).filter(
        is_offered(marketplace), artifact__in=entries.values("artifact")
    )
    rows = versions.order_by("artifact", "pk").values_list(
        "artifact", "artifact__scope__name", "artifact__name", "number", "pk", "published_at"
    )
    for artifact, scope, name, number, pk, published_at in rows:
        if artifact in names:
            yield Offer(names[artifact], number, f"{scope}/{name}", pk, published_at)


def good_versions(marketplace: Marketplace) -> dict[str, dict[str, int]]:
    """For each served plugin, by the name that its client sees: its versions and their ids."""
    versions_by_name: dict[str, dict[str, int]] = defaultdict(dict)
    for offer in offered_to_ranges(marketplace):
        versions_by_name[offer.native_name][offer.number] = offer.version_id
    return versions_by_name


def unmet_dependencies(marketplace: Marketplace) -> Iterator[str]:
    entries = entries_of(marketplace).exclude(served=None)
    names = dict(entries.values_list("served", "native_name"))
    offered = good_versions(marketplace)
    allowed = marketplace.options.get(CROSS_MARKETPLACE, [])
    summaries = VersionFile.objects.filter(
        version__in=entries.values("served"), name=filenames.SUMMARY
    )
    for version_id, digest in summaries.order_by("pk").values_list("version", "blob"):
        for fields in json.loads(read_blob(digest)).get("dependencies", ()):
            dependency = Dependency(*fields)
            lead = f"{names.get(version_id)} depends on {dependency}"
            if dependency.marketplace not in ("", marketplace.name):
                if dependency.marketplace not in allowed:
                    yield f"{lead}, and {CROSS_MARKETPLACE} does not list that marketplace"
            elif not any(map(dependency.is_met_by, offered.get(dependency.name, ()))):
                yield f"{lead}, which nothing in {marketplace} meets"
