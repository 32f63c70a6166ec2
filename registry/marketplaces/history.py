"""What a marketplace's old commits still hold, and starting again without them."""

import json
from datetime import datetime
from itertools import islice

from django.db.models import F

from accounts.database.changes import announce, exclusive_write
from accounts.models import User
from accounts.permissions import Caller, require_owner
from conformance.jsontext import dump_json
from registry.marketplaces.revisions import revise
from registry.models import Marketplace, Revision, Version
from registry.models.marketplace import DELETED


def marketplaces_holding(version: Version) -> list[Marketplace]:
    naming_it = Revision.objects.filter(
        pk__gte=F("marketplace__history_from"),
        changes_text__contains=f'"version_id":{version.pk},',
    )
    ids = {
        marketplace_id
        for marketplace_id, text in naming_it.values_list("marketplace", "changes_text").iterator(
            20
        )
        if (json.loads(text).get(str(version.artifact)) or {}).get("version_id") == version.pk
    }
    found = Marketplace.objects.filter(pk__in=ids).exclude(name__startswith=DELETED)
    return list(found.order_by("name"))


def recent_changes(marketplace: Marketplace, most: int) -> list[tuple[datetime, str, str | None]]:
    """Newest first: when, which artifact, and the version served from then on, or None if none."""
    revisions = marketplace.history.reverse().values_list("created_at", "changes_text")[:most]
    every = (
        (when, name, record and record["version_id"])
        for when, text in revisions.iterator(1)
        for name, record in json.loads(text).items()
    )
    changes = list(islice(every, most))
    versions = Version.objects.filter(pk__in=[pk for *_, pk in changes if pk])
    numbers = dict(versions.values_list("pk", "number"))
    return [(when, name, numbers.get(pk)) for when, name, pk in changes]


def say_who_holds(version: Version) -> str:
    """For whoever has just quarantined it."""
    return " ".join(
        f"The history of {each} still holds {version}; `ggui marketplace reset {each}` ends that."
        for each in marketplaces_holding(version)
    )


def reset_as_owner(caller: Caller, marketplace: Marketplace) -> None:
    require_owner(caller, marketplace.scope.name)
    reset_history(marketplace, caller.account)


def reset_history(marketplace: Marketplace, actor: User, reason: str = "") -> bool:
    """The earlier revisions stay in the database, and no commit is built from them again."""
    with exclusive_write():
        marketplace.refresh_from_db()
        announce("marketplace.reset", actor, marketplace, marketplace.scope, reason=reason)
        revise(marketplace)
        served = marketplace.entries.exclude(served=None).select_related("artifact__scope")
        marketplace.history_from = marketplace.revisions.create(
            header_text=marketplace.history.values_list("header_text", flat=True).reverse()[0],
            changes_text=dump_json({str(e.artifact): json.loads(e.record_text) for e in served}),
        ).pk
        marketplace.save(update_fields=["history_from"])
    return True
