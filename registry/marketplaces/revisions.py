"""Records what a marketplace serves.

Publishes and yanks do nothing for marketplaces. A read looks in the journal for what has happened
since, and makes one revision of it all, so a burst of publishes is one commit.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import TypedDict

from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from accounts.database.changes import exclusive_write
from conformance.jsontext import JsonObject, dump_json
from conformance.kinds import parse_manifest
from conformance.manifests.folder import FolderManifest
from conformance.marketplaces.layout import Header
from conformance.names import latest, precedence
from registry.marketplaces.finding import git_url
from registry.models import (
    JournalEntry,
    Marketplace,
    MarketplaceEntry,
    Review,
    Revision,
    Version,
    Visibility,
)
from registry.versions.finding import IS_WITHDRAWN

LONGEST_LAG = 2000  # journal entries that a read will look through without moving the mark


class Record(TypedDict):
    """One entry as it is served."""

    kind: str
    version_id: int
    entry: JsonObject
    generated: dict[str, str]


def current_revision(marketplace: Marketplace) -> Revision:
    newest = marketplace.revisions.defer("changes_text").order_by("-pk")
    revision = newest.first()
    if (
        revision is None
        or revision.header_text != _header_text(marketplace)
        or _journal_end() - marketplace.journal_seen > LONGEST_LAG
        or _touched(marketplace).exists()
    ):
        with exclusive_write():
            marketplace.refresh_from_db()
            revise(marketplace)
        return newest[0]
    return revision


def revise(
    marketplace: Marketplace, edited: list[int] | None = None, removed: list[str] | None = None
) -> list[MarketplaceEntry]:
    """Call inside `exclusive_write`, with edited entries' ids and removed ones' names.

    Gives the entries that are left out because another has their name.
    """
    changes: dict[str, Record | None] = dict.fromkeys(removed or ())
    stale = Q(pk__in=edited or ()) | Q(
        artifact__in=_touched(marketplace).values("version__artifact")
    )
    # One that is not served may have been waiting for its name to come free.
    entries = list(
        marketplace.entries.filter(stale | Q(served=None))
        .select_related("artifact__scope")
        .order_by("pk")
    )
    displaced = []
    for entry, record, has_its_name in _records(marketplace, entries):
        if not has_its_name:
            displaced.append(entry)
            record = None
        if (text := dump_json(record) if record else "") != entry.record_text:
            changes[str(entry.artifact)] = record
            entry.record_text = text
            entry.served_id = record and record["version_id"]
            entry.native_name = record["entry"]["name"] if record else ""
            entry.save()
    header = _header_text(marketplace)
    if (
        changes
        or marketplace.revisions.values_list("header_text", flat=True).order_by("pk").last()
        != header
    ):
        marketplace.revisions.create(header_text=header, changes_text=dump_json(changes))
    marketplace.journal_seen = _journal_end()
    marketplace.save(update_fields=["journal_seen"])
    return displaced


def admissible_versions(marketplace: Marketplace) -> QuerySet[Version]:
    """A private version goes only where everyone who reads the marketplace may read it."""
    admissible = Q(visibility=Visibility.PUBLIC)
    if marketplace.is_private:
        admissible |= Q(artifact__scope=marketplace.scope_id)
    return Version.objects.filter(admissible)


def has_verdict(marketplace: Marketplace, *verdicts: str) -> Exists:
    return Exists(marketplace.reviews.filter(version=OuterRef("pk"), verdict__in=verdicts))


def is_offered(marketplace: Marketplace) -> Q:
    """Of the admissible versions, those that its users may get. A rejection always holds."""
    if marketplace.holds_back:
        return Q(~IS_WITHDRAWN, has_verdict(marketplace, Review.Verdict.APPROVED))
    return Q(~IS_WITHDRAWN, ~has_verdict(marketplace, Review.Verdict.REJECTED))


def choose_version(pinned: str, usable: Collection[str]) -> str | None:
    if not pinned or pinned in usable:
        return pinned or latest(usable)
    return latest(number for number in usable if precedence(number) <= precedence(pinned))


def _records(
    marketplace: Marketplace, entries: list[MarketplaceEntry]
) -> Iterator[tuple[MarketplaceEntry, Record | None, bool]]:
    rows = admissible_versions(marketplace).filter(
        artifact__in=[entry.artifact_id for entry in entries]
    )
    if marketplace.holds_back:  # no user can have any other
        rows = rows.filter(
            has_verdict(marketplace, Review.Verdict.APPROVED, Review.Verdict.REJECTED)
        )
    every: dict[int, list[str]] = defaultdict(list)
    good: dict[int, dict[str, int]] = defaultdict(dict)
    rows = rows.annotate(offered=is_offered(marketplace))
    for artifact_id, number, pk, offered in rows.values_list("artifact", "number", "pk", "offered"):
        every[artifact_id].append(number)
        good[artifact_id] |= {number: pk} if offered else {}
    holders = {
        (kind, name.lower()): pk
        for pk, kind, name in marketplace.entries.exclude(served=None).values_list(
            "pk", "artifact__kind", "native_name"
        )
    }
    for entry in entries:
        usable = good[entry.artifact_id]
        record = _record(entry.pinned, usable, every[entry.artifact_id])
        name = record and (record["kind"], record["entry"]["name"].lower())
        yield entry, record, not name or holders.setdefault(name, entry.pk) == entry.pk


def _record(pinned: str, usable: dict[str, int], every: list[str]) -> Record | None:
    def up_to(limit: str) -> list[str]:
        below = (number for number in usable if precedence(number) <= precedence(limit))
        return sorted(below, key=precedence, reverse=True)

    number = choose_version(pinned, usable)
    if number is None:
        return None
    text = Version.objects.values_list("manifest_text", flat=True).get(pk=usable[number])
    manifest = parse_manifest(json.loads(text))
    assert isinstance(manifest, FolderManifest)
    return Record(
        kind=manifest.kind,
        version_id=usable[number],
        entry=manifest.served_entry(up_to(number)),
        generated=manifest.generated_files(every),
    )


def _header_text(marketplace: Marketplace) -> str:
    owner = marketplace.scope.name
    description = marketplace.description or f"A marketplace of {owner}"
    header = Header(
        name=marketplace.name, description=description, owner=owner, url=git_url(marketplace)
    )
    if options := marketplace.options:
        header["format"], header["options"] = 2, options
    return dump_json(header)


def _touched(marketplace: Marketplace) -> QuerySet[JournalEntry]:
    since = JournalEntry.objects.filter(pk__gt=marketplace.journal_seen)
    return since.filter(version__artifact__marketplace_entries__marketplace=marketplace)


def _journal_end() -> int:
    return int(JournalEntry.objects.aggregate(end=Max("pk"))["end"] or 0)
