"""Search. Every order is walked by key, so a page costs the same wherever it is."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.db.models import Case, F, When
from django.db.models.expressions import RawSQL

from accounts.permissions import Caller, Reach, in_readable_scope
from registry.models import Artifact, SearchEntry
from registry.search.cursors import bad_cursor, decode_cursor, encode_cursor
from registry.search.filters import (
    Entries,
    Filters,
    Query,
    entries_passing,
    filters_of,
    visible_entries,
)
from registry.search.loose import corrections, widest_loose_tiers
from registry.search.relevance import best_matches
from registry.search.trigrams import (
    alternatives,
    contains_all,
    needles,
    newest_containing,
    newest_containing_any,
)


@dataclass(frozen=True)
class Page:
    entries: list[SearchEntry]
    next_cursor: str | None
    corrected: str = ""  # what was searched for instead, since the words found nothing


def featured_entries(caller: Caller) -> Entries:
    artifacts = Artifact.objects.filter(featured_at__isnull=False)  # few, and with an index
    featured = visible_entries(caller).filter(artifact__in=artifacts)
    return featured.order_by("-artifact__featured_at")


def search(caller: Caller, query: Query) -> Page:
    """A page of matches. If the words find nothing, it has those of their likeliest correction.

    Words that find nothing on the first page find nothing on a later one, so a cursor need not
    name the correction.
    """
    filters = filters_of(caller, query)
    rows = _rows(filters, query.words, query)
    if rows or not query.forgiving:
        return _page_of(rows, query.limit)
    for words in corrections(query.words, entries_passing(filters)):
        rows = _rows(filters, words, query)
        if rows:
            return _page_of(rows, query.limit, corrected=" ".join(words + query.named_kinds))
    return Page([], None)


# Each order gives up to one entry more than the limit, each with its position in that order.
Rows = list[tuple[SearchEntry, tuple[str | int, ...]]]


def _page_of(rows: Rows, limit: int, corrected: str = "") -> Page:
    next_cursor = None
    if len(rows) > limit:
        _, last_position = rows[limit - 1]
        next_cursor = encode_cursor(*last_position)
    return Page([entry for entry, _ in rows[:limit]], next_cursor, corrected)


def _rows(filters: Filters, words: list[str], query: Query) -> Rows:
    if words and not query.sort:
        return _by_relevance(filters, words, query)
    matches = contains_all("text", needles("text", words))
    if query.forgiving:
        for strings in widest_loose_tiers(words):
            matches |= contains_all("stems", needles("stems", strings))
    entries = entries_passing(filters).filter(matches)
    if query.sort == "downloads":
        return _by_downloads(entries, query, filters.reach)
    return _by_time(entries, query) if query.sort == "recent" else _by_name(entries, query)


def count_matches(caller: Caller, query: Query, most: int) -> int:
    """It stops at `most`, so that a common word costs no more than a rare one."""
    entries = entries_passing(filters_of(caller, query))
    exact = newest_containing(entries, "text", needles("text", query.words))
    ids = set(exact.values_list("pk", flat=True)[:most])
    if len(ids) < most and (tiers := widest_loose_tiers(query.words)):
        loose = newest_containing_any(entries, "stems", alternatives("stems", tiers))
        ids.update(loose.values_list("pk", flat=True)[:most])
    return min(len(ids), most)


def _by_name(entries: Entries, query: Query) -> Rows:
    if query.cursor:
        entries = entries.filter(full_name__gt=decode_cursor(query.cursor, str)[0])
    found = entries.order_by("full_name")[: query.limit + 1]
    return [(entry, (entry.full_name,)) for entry in found]


def _by_time(entries: Entries, query: Query) -> Rows:
    if query.cursor:
        text, last_id = decode_cursor(query.cursor, str, int)
        try:
            moment = datetime.strptime(text, "%Y-%m-%dT%H:%M:%S.%f+00:00").replace(tzinfo=UTC)
        except ValueError:
            raise bad_cursor() from None
        entries = entries.filter(published_at__lte=moment).exclude(
            published_at=moment, pk__gte=last_id
        )
    found = entries.order_by("-published_at", "-pk")[: query.limit + 1]
    return [
        (entry, (entry.published_at.isoformat(timespec="microseconds"), entry.pk))
        for entry in found
    ]


def _by_downloads(entries: Entries, query: Query, reach: Reach) -> Rows:
    """By the count that the caller sees, since an order would give the other away."""
    seen: Any = F("artifact__public_downloads")
    if reach.user_id:
        is_member = in_readable_scope(reach, "scope")
        seen = Case(When(is_member, then=F("artifact__downloads")), default=seen)
    # SQLite walks the artifacts' index only given a range on it, and their own id to order by.
    counted: Any = entries.annotate(seen=seen).filter(seen__range=(0, 2**62))
    if query.cursor:
        count, last_id = decode_cursor(query.cursor, int, int)
        counted = counted.filter(seen__lte=count).exclude(seen=count, artifact_id__gte=last_id)
    found = counted.order_by("-seen", RawSQL("registry_artifact.id", []).desc())[: query.limit + 1]
    return [(entry, (entry.seen, entry.artifact_id)) for entry in found]


def _by_relevance(filters: Filters, words: list[str], query: Query) -> Rows:
    after = decode_cursor(query.cursor, int, int) if query.cursor else None
    found = best_matches(filters, words, after, query.limit + 1, query.forgiving)
    return [(entry, (tier, entry.pk)) for tier, entry in found]
