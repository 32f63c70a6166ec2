"""Records what a marketplace serves.

Publishes and yanks do nothing for marketplaces. A read looks in the journal for what has happened
since, and makes one revision of it all, so a burst of publishes is one commit.
"""

import json
import logging
from collections import defaultdict
from collections.abc import Collection, Iterator

from django.db import OperationalError
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from accounts.database.changes import exclusive_write
from conformance.jsontext import dump_json
from conformance.marketplaces.layout import Header
from conformance.names import latest, precedence
from registry.marketplaces.finding import git_url
from registry.marketplaces.records import Choice, records_of, shortened
from registry.marketplaces.records import Record as Record
from registry.models import (
    JournalEntry,
    Marketplace,
    MarketplaceEntry,
    Review,
    Revision,
    Version,
    Visibility,
)
from registry.models.journal import PUBLISH
from registry.versions.finding import IS_WITHDRAWN

LONGEST_LAG = 2000  # journal entries that a read will look through without moving the mark


_logger = logging.getLogger(__name__)


def current_revision(marketplace: Marketplace) -> Revision:
    newest = marketplace.revisions.defer("changes_text").order_by("-pk")
    revision = newest.first()
    if (
        revision
        and _has_its_header(marketplace, revision.header_text)
        and _journal_end() - marketplace.journal_seen <= LONGEST_LAG
        and not _touched(marketplace).exists()
    ):
        return revision
    known, seen = rehearse(marketplace, _stale(marketplace, [])), marketplace.journal_seen
    try:
        with exclusive_write():
            marketplace.refresh_from_db()
            revise(marketplace, known=known)
    except OperationalError as error:  # as on a full disk
        marketplace.journal_seen = seen
        if revision is None or takes_something_back(marketplace, seen):
            raise
        marketplace.is_behind = True
        _logger.warning("%s is served without its newest versions: %s", marketplace, error)
    return newest[0]


def takes_something_back(marketplace: Marketplace, since: int) -> bool:
    """Whether it may be wrong, and not only late, to serve it as of that place in the journal."""
    of_an_entry = Q(version__artifact__marketplace_entries__marketplace=marketplace)
    of_itself = Q(scope=marketplace.scope_id, action__regex=r"^(marketplace\.|review\.rejected)")
    news = JournalEntry.objects.filter(of_an_entry | of_itself, pk__gt=since)
    return news.exclude(action=PUBLISH).exists()


def rehearse(marketplace: Marketplace, entries: list[MarketplaceEntry]) -> dict[Choice, Record]:
    """The slow part of `revise`, to be done before the lock is taken."""
    return records_of(_choices(marketplace, entries).values())


def revise(
    marketplace: Marketplace,
    edited: list[int] | None = None,
    removed: list[str] | None = None,
    known: dict[Choice, Record] | None = None,
) -> list[MarketplaceEntry]:
    """Call inside `exclusive_write`, with edited entries' ids and removed ones' names.

    Gives the entries that are left out because another has their name.
    """
    changes: dict[str, Record | None] = dict.fromkeys(removed or ())
    changed, displaced = [], []
    for entry, record, has_its_name in _records(marketplace, edited or [], known or {}):
        if not has_its_name:
            displaced.append(entry)
            record = None
        if (text := dump_json(record) if record else "") != entry.record_text:
            earlier = entry.record_text and json.loads(entry.record_text)
            changes[str(entry.artifact)] = (
                shortened(record, earlier) if record and earlier else record
            )
            entry.record_text = text
            entry.served_id = record and record["version_id"]
            entry.native_name = record["entry"]["name"] if record else ""
            changed.append(entry)
    save_entries(changed, "record_text", "served", "native_name")
    header = marketplace.revisions.values_list("header_text", flat=True).order_by("pk").last()
    if changes or not (header and _has_its_header(marketplace, header)):
        marketplace.revisions.create(
            header_text=dump_json(_header(marketplace)), changes_text=dump_json(changes)
        )
    marketplace.journal_seen = _journal_end()
    marketplace.save(update_fields=["journal_seen"])
    return displaced


def save_entries(entries: list[MarketplaceEntry], *fields: str) -> None:
    """New or not."""
    key = ["id"] if entries and entries[0].pk else ["marketplace", "artifact"]
    MarketplaceEntry.objects.bulk_create(
        entries, update_conflicts=True, update_fields=fields, unique_fields=key
    )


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
    below = [number for number in usable if precedence(number) <= precedence(pinned)]
    # An import pins prereleases, and its users may be on one that is above every stable version.
    return (
        max(below, key=precedence, default=None) if precedence(pinned).prerelease else latest(below)
    )


def _stale(marketplace: Marketplace, edited: list[int]) -> list[MarketplaceEntry]:
    touched = Q(artifact__in=_touched(marketplace).values("version__artifact"))
    # One that is not served may have been waiting for its name to come free.
    stale = marketplace.entries.filter(Q(pk__in=edited) | touched | Q(served=None))
    return list(stale.select_related("artifact__scope").order_by("pk"))


def _records(
    marketplace: Marketplace, edited: list[int], known: dict[Choice, Record]
) -> Iterator[tuple[MarketplaceEntry, Record | None, bool]]:
    choices = _choices(marketplace, entries := _stale(marketplace, edited))
    known = known | records_of(each for each in choices.values() if each not in known)
    holders = {
        (kind, name.lower()): pk
        for pk, kind, name in marketplace.entries.exclude(served=None).values_list(
            "pk", "artifact__kind", "native_name"
        )
    }
    for entry in entries:
        record = known[choice] if (choice := choices.get(entry.artifact_id)) else None
        name = record and (record["kind"], record["entry"]["name"].lower())
        yield entry, record, not name or holders.setdefault(name, entry.pk) == entry.pk


def _choices(marketplace: Marketplace, entries: list[MarketplaceEntry]) -> dict[int, Choice]:
    """By artifact, for those that have a version to serve."""
    rows = admissible_versions(marketplace).filter(artifact__in=[e.artifact_id for e in entries])
    if marketplace.holds_back:  # no user can have any other
        rows = rows.filter(
            has_verdict(marketplace, Review.Verdict.APPROVED, Review.Verdict.REJECTED)
        )
    every: dict[int, list[str]] = defaultdict(list)
    good: dict[int, dict[str, int]] = defaultdict(dict)
    rows = rows.annotate(offered=is_offered(marketplace)).order_by("pk")
    for artifact_id, number, pk, offered in rows.values_list("artifact", "number", "pk", "offered"):
        every[artifact_id].append(number)
        good[artifact_id] |= {number: pk} if offered else {}
    choices = {}
    for entry in entries:
        if chosen := choose_version(entry.pinned, usable := good[entry.artifact_id]):
            ordered = sorted(usable, key=precedence, reverse=True)
            choices[entry.artifact_id] = Choice(
                usable[chosen],
                tuple(ordered[ordered.index(chosen) :]),
                tuple(every[entry.artifact_id]),
            )
    return choices


def _has_its_header(marketplace: Marketplace, header_text: str) -> bool:
    """A new address waits for the next change, since two servers may differ in theirs."""
    return bool(json.loads(header_text) | {"url": ""} == _header(marketplace) | {"url": ""})


def _header(marketplace: Marketplace) -> Header:
    owner = marketplace.scope.name
    description = marketplace.description or f"A marketplace of {owner}"
    header = Header(
        name=marketplace.name, description=description, owner=owner, url=git_url(marketplace)
    )
    if options := marketplace.options:
        header["format"], header["options"] = 2, options
    return header


def _touched(marketplace: Marketplace) -> QuerySet[JournalEntry]:
    since = JournalEntry.objects.filter(pk__gt=marketplace.journal_seen)
    return since.filter(version__artifact__marketplace_entries__marketplace=marketplace)


def _journal_end() -> int:
    return int(JournalEntry.objects.aggregate(end=Max("pk"))["end"] or 0)
