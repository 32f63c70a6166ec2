"""Records what a marketplace serves.

Publishes and yanks do nothing for marketplaces. A read looks in the journal for what has happened
since, and makes one revision of it all, so a burst of publishes is one commit.
"""

import json
import logging
import secrets
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from django.db import OperationalError
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from accounts.database.changes import exclusive_write
from accounts.database.events import Topic
from conformance.jsontext import dump_json
from conformance.marketplaces.layout import REMOVE_DELETED, Header
from conformance.names import latest, precedence
from registry.journal import events
from registry.journal.entries import outdating
from registry.journal.news import journal_end
from registry.marketplaces.finding import existing_marketplaces, git_url
from registry.marketplaces.records import Choice, records_of, shortened
from registry.marketplaces.records import Record as Record
from registry.models import (
    JournalEntry,
    Marketplace,
    MarketplaceEntry,
    Recurrence,
    Review,
    Revision,
    Version,
    Visibility,
)
from registry.moderation.recurrences import quarantines_of
from registry.versions.finding import IS_WITHDRAWN

LONGEST_LAG = 2000  # journal entries that a read will look through before it moves `journal_seen`

# An approval is not among these, since it only adds a version.
_CAN_TAKE_BACK = (
    events.MARKETPLACE_CREATE,
    events.MARKETPLACE_EDIT,
    events.MARKETPLACE_SET,
    events.MARKETPLACE_RESET,
    events.MARKETPLACE_DELETE,
    events.REVIEW_REJECT,
)

_logger = logging.getLogger(__name__)


class _NativeName(NamedTuple):
    """What a client calls an entry. No two entries of a marketplace may share one."""

    kind: str
    lower_case: str


def current_revision(marketplace: Marketplace) -> Revision:
    newest = marketplace.revisions.defer("changes_text").order_by("-pk")
    revision = newest.first()
    if (
        revision
        and not marketplace.was_revised_by_an_earlier_release
        and _has_its_header(marketplace, revision.header_text)
        and journal_end() - marketplace.journal_seen <= LONGEST_LAG
        and not _changes_since_revision(marketplace).exists()
    ):
        return revision
    seen, stamp = marketplace.journal_seen, marketplace.stamp
    is_doubtful = marketplace.was_revised_by_an_earlier_release
    known = prepare_records(marketplace, _entries_to_revise(marketplace, []))
    try:
        with exclusive_write():
            marketplace.refresh_from_db()
            revise(marketplace, known=known)
    except OperationalError as error:  # as on a full disk
        marketplace.journal_seen, marketplace.stamp = seen, stamp
        if revision is None or is_doubtful or takes_something_back(marketplace, seen):
            raise
        marketplace.is_stale = True
        _logger.warning("%s is served without its newest versions: %s", marketplace, error)
    return newest[0]


def outdated_among(marketplace_ids: Collection[int]) -> list[int]:
    """Those whose entries the journal may have changed since their last revision."""
    has_changes = Exists(_changes_to_entries(OuterRef("pk"), OuterRef("journal_seen")))
    lags_far = Q(journal_seen__lt=journal_end() - LONGEST_LAG)
    is_doubtful = ~Q(journal_checked=F("journal_seen"))
    candidates = existing_marketplaces().filter(pk__in=marketplace_ids)
    return list(
        candidates.filter(lags_far | is_doubtful | has_changes).values_list("pk", flat=True)
    )


def is_as_stamped(marketplace: Marketplace) -> bool:
    """Whether nothing that it serves can have changed since its row was read."""
    unrevised = Marketplace.objects.filter(
        pk=marketplace.pk, stamp=marketplace.stamp, journal_seen=marketplace.journal_seen
    )
    return unrevised.filter(~Exists(_changes_since_revision(marketplace))).exists()


def takes_something_back(marketplace: Marketplace, since: int) -> bool:
    """Whether it may be wrong, and not only late, to serve it as of that place in the journal."""
    if _changes_to_entries(marketplace.pk, since).filter(outdating(Topic.HOLDERS)).exists():
        return True
    # An entry of an earlier release names only the marketplace's scope.
    its_own = Q(marketplace=marketplace) | Q(marketplace=None, scope=marketplace.scope_id)
    actions = [event.name for event in _CAN_TAKE_BACK]
    return JournalEntry.objects.filter(its_own, action__in=actions, pk__gt=since).exists()


def prepare_records(
    marketplace: Marketplace, entries: list[MarketplaceEntry]
) -> dict[Choice, Record]:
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
    entries = _entries_to_revise(marketplace, edited or [])
    records = _records(marketplace, entries, known or {})
    displaced = _displaced(marketplace, entries, records)
    for entry in displaced:
        del records[entry.pk]
    changes: dict[str, Record | None] = dict.fromkeys(removed or ())
    changed = []
    for entry in entries:
        record = records.get(entry.pk)
        text = dump_json(record) if record else ""
        if text == entry.record_text:
            continue
        if record and entry.record_text:
            changes[str(entry.artifact)] = shortened(record, json.loads(entry.record_text))
        else:
            changes[str(entry.artifact)] = record
        entry.record_text = text
        entry.served_id = record["version_id"] if record else None
        entry.native_name = record["entry"]["name"] if record else ""
        changed.append(entry)
    save_entries(changed, "record_text", "served", "native_name")
    header = marketplace.revisions.values_list("header_text", flat=True).order_by("pk").last()
    if changes or not (header and _has_its_header(marketplace, header)):
        marketplace.revisions.create(
            header_text=dump_json(_header(marketplace)), changes_text=dump_json(changes)
        )
    marketplace.journal_seen = marketplace.journal_checked = journal_end()
    marketplace.stamp = secrets.token_hex(16)
    marketplace.save(update_fields=["journal_seen", "journal_checked", "stamp"])
    return displaced


def save_entries(entries: list[MarketplaceEntry], *fields: str) -> None:
    """Inserts or updates them. Either all have an id, or none has."""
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


def recurrences_in(marketplace: Marketplace) -> QuerySet[Recurrence]:
    """A quarantine counts in every marketplace, and a rejection in its own."""
    rejections = marketplace.reviews.filter(
        version=OuterRef("original"), verdict=Review.Verdict.REJECTED
    )
    return Recurrence.objects.filter(Q(Exists(quarantines_of("original"))) | Q(Exists(rejections)))


def is_the_same_thing_again(marketplace: Marketplace) -> Q:
    """Those that wait for an owner whatever the rules. Only a person's approval ends that."""
    approvals = marketplace.reviews.filter(
        version=OuterRef("pk"), verdict=Review.Verdict.APPROVED, decided_by__isnull=False
    )
    recurs = Exists(recurrences_in(marketplace).filter(version=OuterRef("pk")))
    return Q(recurs, ~Exists(approvals))


def is_offered(marketplace: Marketplace) -> Q:
    """Of the admissible versions, those that its users may get. A rejection always holds."""
    is_clear = Q(~IS_WITHDRAWN, ~is_the_same_thing_again(marketplace))
    if marketplace.holds_back:
        return is_clear & Q(has_verdict(marketplace, Review.Verdict.APPROVED))
    return is_clear & Q(~has_verdict(marketplace, Review.Verdict.REJECTED))


def choose_version(pinned: str, usable: Collection[str]) -> str | None:
    if not pinned:
        return latest(usable)
    if pinned in usable:
        return pinned
    below = [number for number in usable if precedence(number) <= precedence(pinned)]
    if precedence(pinned).prerelease:
        # An import pins prereleases, and its users may be on one above every stable version.
        return max(below, key=precedence, default=None)
    return latest(below)


def _entries_to_revise(marketplace: Marketplace, edited: list[int]) -> list[MarketplaceEntry]:
    has_changed = Q(artifact__in=_changes_since_revision(marketplace).values("version__artifact"))
    # One that is not served may have been waiting for its name to come free.
    entries = marketplace.entries.all()
    if not marketplace.was_revised_by_an_earlier_release:  # which may have ignored a review
        entries = entries.filter(Q(pk__in=edited) | has_changed | Q(served=None))
    return list(entries.select_related("artifact__scope").order_by("pk"))


def _records(
    marketplace: Marketplace, entries: list[MarketplaceEntry], known: dict[Choice, Record]
) -> dict[int, Record]:
    """By entry, for those that have a version to serve."""
    choices = _choices(marketplace, entries)
    known = known | records_of(choice for choice in choices.values() if choice not in known)
    return {
        entry.pk: known[choices[entry.artifact_id]]
        for entry in entries
        if entry.artifact_id in choices
    }


def _displaced(
    marketplace: Marketplace, entries: list[MarketplaceEntry], records: dict[int, Record]
) -> list[MarketplaceEntry]:
    """A name stays with the entry that has it and still wants it, and else goes to the oldest."""
    wanted = {
        entry_id: _NativeName(record["kind"], record["entry"]["name"].lower())
        for entry_id, record in records.items()
    }
    revised = {entry.pk for entry in entries}
    holders: dict[_NativeName, int] = {}
    served = marketplace.entries.exclude(served=None)
    for entry_id, kind, native_name in served.values_list("pk", "artifact__kind", "native_name"):
        name = _NativeName(kind, native_name.lower())
        if entry_id not in revised or wanted.get(entry_id) == name:
            holders[name] = entry_id
    displaced = []
    for entry in entries:
        if entry.pk in wanted:
            holder = holders.setdefault(wanted[entry.pk], entry.pk)
            if holder != entry.pk:
                displaced.append(entry)
    return displaced


def _choices(marketplace: Marketplace, entries: list[MarketplaceEntry]) -> dict[int, Choice]:
    """By artifact, for those that have a version to serve."""
    artifact_ids = [entry.artifact_id for entry in entries]
    rows = admissible_versions(marketplace).filter(artifact__in=artifact_ids)
    if marketplace.holds_back:  # no user can have a version that has no verdict
        rows = rows.filter(
            has_verdict(marketplace, Review.Verdict.APPROVED, Review.Verdict.REJECTED)
        )
    every: dict[int, list[str]] = defaultdict(list)
    on_offer: dict[int, dict[str, int]] = defaultdict(dict)  # each version's id, by its number
    rows = rows.annotate(offered=is_offered(marketplace)).order_by("pk")
    for artifact_id, number, pk, offered in rows.values_list("artifact", "number", "pk", "offered"):
        every[artifact_id].append(number)
        if offered:
            on_offer[artifact_id][number] = pk
    choices = {}
    for entry in entries:
        usable = on_offer[entry.artifact_id]
        if chosen := choose_version(entry.pinned, usable):
            newest_first = sorted(usable, key=precedence, reverse=True)
            choices[entry.artifact_id] = Choice(
                version_id=usable[chosen],
                up_to_it=tuple(newest_first[newest_first.index(chosen) :]),
                every=tuple(every[entry.artifact_id]),
            )
    return choices


def _has_its_header(marketplace: Marketplace, header_text: str) -> bool:
    """A new address waits for the next change, since two servers may differ in theirs."""
    stored = json.loads(header_text) | {"url": ""}
    current = _header(marketplace) | {"url": ""}
    return bool(stored == current)


def _header(marketplace: Marketplace) -> Header:
    owner = marketplace.scope.name
    description = marketplace.description or f"A marketplace of {owner}"
    header = Header(
        name=marketplace.name, description=description, owner=owner, url=git_url(marketplace)
    )
    if options := marketplace.options:
        header["format"] = 2
        header["options"] = options
    if marketplace.removes_deleted:
        header["format"] = 3
        header["options"] = options | {REMOVE_DELETED: True}
    return header


def _changes_since_revision(marketplace: Marketplace) -> QuerySet[JournalEntry]:
    return _changes_to_entries(marketplace.pk, marketplace.journal_seen)


def _changes_to_entries(
    marketplace_id: int | OuterRef, since: int | OuterRef
) -> QuerySet[JournalEntry]:
    """The publishes and withdrawals in the marketplace's artifacts."""
    return JournalEntry.objects.filter(
        outdating(Topic.HOLDERS, Topic.HOLDERS_NEWEST),
        pk__gt=since,
        version__artifact__marketplace_entries__marketplace=marketplace_id,
    )
