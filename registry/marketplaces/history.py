"""What a marketplace's old commits still hold, and starting again without them."""

import json
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from django.conf import settings
from django.db.models import F

from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.models import User
from accounts.permissions import Caller, require_owner
from conformance.jsontext import dump_json
from registry.journal import events
from registry.marketplaces.finding import existing_marketplaces, require_existing
from registry.marketplaces.revisions import revise
from registry.models import Marketplace, Revision, Version
from registry.moderation.recurrences import versions_with_its_files

_MOST_NAMED = 100


def marketplaces_holding(version: Version) -> list[Marketplace]:
    naming_it = Revision.objects.filter(
        pk__gte=F("marketplace__history_from"),
        changes_text__contains=f'"version_id":{version.pk},',
    )
    holders = set()
    for marketplace_id, text in naming_it.values_list("marketplace", "changes_text").iterator(20):
        record = json.loads(text).get(str(version.artifact))
        if record and record["version_id"] == version.pk:
            holders.add(marketplace_id)
    return list(existing_marketplaces().filter(pk__in=holders).order_by("name"))


def recent_changes(marketplace: Marketplace, most: int) -> list[tuple[datetime, str, str | None]]:
    """Newest first: when, which artifact, and the version served from then on, or None if none."""
    changes = list(islice(_changes_newest_first(marketplace, most), most))
    versions = Version.objects.filter(pk__in=[change.version_id for change in changes])
    numbers: dict[int | None, str] = dict(versions.values_list("pk", "number"))
    return [(change.at, change.artifact_id, numbers.get(change.version_id)) for change in changes]


class _Change(NamedTuple):
    at: datetime
    artifact_id: str
    version_id: int | None


def _changes_newest_first(marketplace: Marketplace, most_revisions: int) -> Iterator[_Change]:
    revisions = marketplace.history.reverse().values_list("created_at", "changes_text")
    for created_at, text in revisions[:most_revisions].iterator(1):
        for artifact_id, record in json.loads(text).items():
            yield _Change(created_at, artifact_id, record["version_id"] if record else None)


def say_who_holds(version: Version) -> str:
    """A message for whoever has just quarantined the version."""
    sentences = [
        f"The history of {marketplace} still holds {version}; "
        f"an owner of {marketplace.scope} ends that with `ggui marketplace reset {marketplace}`."
        for marketplace in marketplaces_holding(version)
    ]
    if sentences:
        page = f"{settings.GGUI_PUBLIC_URL}/admin/registry/version/{version.pk}/change/"
        sentences.append(f"An admin does it with Reset ({page}).")
    if twins := versions_with_its_files(version):
        named = ", ".join(map(str, twins[:_MOST_NAMED]))
        if len(twins) > _MOST_NAMED:
            named += f" and {len(twins) - _MOST_NAMED} more"
        sentences.append(
            f"These have the files that it brought, and are not in quarantine: {named}."
        )
    return " ".join(sentences)


def reset_as_owner(caller: Caller, marketplace: Marketplace) -> None:
    with authorised_write(caller, require_owner, marketplace.scope.name):
        reset_history(marketplace, caller.account)


def reset_history(marketplace: Marketplace, actor: User, reason: str = "") -> bool:
    """The earlier revisions stay in the database, and no commit is built from them again."""
    with exclusive_write():
        require_existing(marketplace)
        events.MARKETPLACE_RESET.announce(
            actor, marketplace=marketplace, scope=marketplace.scope, reason=reason
        )
        revise(marketplace)
        served = marketplace.entries.exclude(served=None).select_related("artifact__scope")
        latest_header = marketplace.history.values_list("header_text", flat=True).reverse()[0]
        records = {str(entry.artifact): json.loads(entry.record_text) for entry in served}
        new_root = marketplace.revisions.create(
            header_text=latest_header, changes_text=dump_json(records)
        )
        marketplace.history_from = new_root.pk
        marketplace.save(update_fields=["history_from"])
    return True
