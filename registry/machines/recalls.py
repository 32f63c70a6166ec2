"""Which version a machine means by a name and a number, and whether it may keep that."""

import json
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from django.db.models import Q

from registry.journal.news import journal_mark
from registry.marketplaces.entries import entries_of
from registry.marketplaces.finding import existing_marketplaces
from registry.marketplaces.revisions import admissible_versions, is_the_same_thing_again
from registry.models import Marketplace, Review, Version, Withdrawal, WithdrawalKind

_Name = tuple[str, str]  # a plugin's name in its client, and a version's number
_VersionIds = dict[_Name, list[int]]  # several if another scope's plugin has taken the name


class Recall(NamedTuple):
    cause: str  # yanked, quarantined, rejected or held
    reason: str


@dataclass(frozen=True)
class Offering:
    """A marketplace at one moment."""

    marketplace: Marketplace
    version_ids: _VersionIds
    served: dict[str, str]  # each plugin's number, by its name
    recalls: dict[int, Recall]  # by version

    @property
    def known_ids(self) -> set[int]:
        return {pk for namesakes in self.version_ids.values() for pk in namesakes}


def offering_of(name: str, mark: object = None) -> Offering | None:
    """None if there is no such marketplace. `mark` spares a caller of many the query for it."""
    return _offering_as_of(name, mark or journal_mark())


@lru_cache(64)
def _offering_as_of(name: str, mark: object) -> Offering | None:
    marketplace = existing_marketplaces().select_related("scope").filter(name=name).first()
    if marketplace is None:
        return None
    plugins = entries_of(marketplace).filter(artifact__kind="plugin").exclude(served=None)
    served = dict(plugins.values_list("native_name", "served__number"))
    marketplace.refresh_from_db(fields=["stamp"])
    version_ids, artifact_ids = _known_versions(marketplace, marketplace.stamp)
    return Offering(marketplace, version_ids, served, _recalls(marketplace, artifact_ids))


@lru_cache(32)
def _known_versions(marketplace: Marketplace, stamp: str) -> tuple[_VersionIds, set[int]]:
    """Under every name that it has served, before a reset too, with the last served first.

    Also the ids of their artifacts.
    """
    as_served: list[tuple[int, str]] = []
    for text in marketplace.revisions.order_by("pk").values_list("changes_text", flat=True):
        for record in json.loads(text).values():
            if record and record["kind"] == "plugin":
                as_served.append((record["version_id"], record["entry"]["name"]))
    ever_served = Version.objects.filter(pk__in={version_id for version_id, _ in as_served})
    versions = admissible_versions(marketplace).filter(artifact__in=ever_served.values("artifact"))
    artifact_ids = dict(versions.values_list("pk", "artifact"))
    numbers = dict(versions.values_list("pk", "number"))
    as_served = [(pk, name) for pk, name in as_served if pk in artifact_ids]
    names_by_artifact: dict[int, set[str]] = defaultdict(set)
    for pk, name in as_served:
        names_by_artifact[artifact_ids[pk]].add(name)
    last_served = {pk: position for position, (pk, _) in enumerate(as_served)}
    version_ids: _VersionIds = {}
    # A dependency's range can reach a version that no entry ever served, so all are listed.
    for pk in sorted(artifact_ids, key=lambda pk: last_served.get(pk, -1), reverse=True):
        for name in names_by_artifact[artifact_ids[pk]]:
            version_ids.setdefault((name, numbers[pk]), []).append(pk)
    return version_ids, set(names_by_artifact)


def _recalls(marketplace: Marketplace, artifact_ids: set[int]) -> dict[int, Recall]:
    """Each cause overrides the ones before it. Why an owner rejected one is not for its users."""
    of_its_own = Q(artifact__in=artifact_ids)
    recurring = Version.objects.filter(of_its_own, is_the_same_thing_again(marketplace))
    held = Recall("held", "it has the files of a version that was quarantined or rejected")
    recalls = dict.fromkeys(recurring.values_list("pk", flat=True), held)
    rejected = marketplace.reviews.filter(verdict=Review.Verdict.REJECTED)
    by_an_owner = Recall("rejected", f"an owner of {marketplace} decided so")
    recalls |= dict.fromkeys(rejected.values_list("version", flat=True), by_an_owner)
    in_force = Withdrawal.objects.filter(lifted_at=None, version__artifact__in=artifact_ids)
    for kind, cause in (
        (WithdrawalKind.YANK, "yanked"),
        (WithdrawalKind.QUARANTINE, "quarantined"),
    ):
        for version_id, reason in in_force.filter(kind=kind).values_list("version", "reason"):
            recalls[version_id] = Recall(cause, reason)
    return recalls
