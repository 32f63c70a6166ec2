"""Search. Every order is walked by key, so a page costs the same wherever it is."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from operator import or_

from django.db.models import Q
from django.db.models.expressions import RawSQL

from accounts.permissions import Caller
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
from registry.search.loose import corrections, loose_tiers
from registry.search.relevance import best_matches
from registry.search.trigrams import contains_all, needles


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
    """What finds nothing on the first page finds nothing on a later one, so a cursor need not say
    which attempt it is of."""
    filters, corrected = filters_of(caller, query), ""
    if not (rows := _rows(filters, query.words, query)) and query.forgiving:
        for words in corrections(query.words, entries_passing(filters)):
            if rows := _rows(filters, words, query):
                corrected = " ".join(words)
                break
    page = rows[: query.limit]
    next_cursor = encode_cursor(*page[-1][1]) if len(rows) > query.limit else None
    return Page([entry for entry, _ in page], next_cursor, corrected)


# Each walk gives up to one entry more than the limit, each with its position in the order.
Rows = list[tuple[SearchEntry, tuple[str | int, ...]]]


def _rows(filters: Filters, words: list[str], query: Query) -> Rows:
    if words and not query.sort:
        return _by_relevance(filters, words, query)
    walk = {"recent": _by_time, "downloads": _by_downloads}.get(query.sort, _by_name)
    entries = entries_passing(filters)
    rows = walk(entries.filter(contains_all("text", needles("text", words))), query)
    # In a sorted list, loose matches could not come last, so they stand in for none.
    loosely = (contains_all("stems", needles("stems", each)) for each in loose_tiers(words) if each)
    if not rows and query.forgiving and (fitting := reduce(or_, loosely, Q())):
        return walk(entries.filter(fitting), query)
    return rows


def _by_name(entries: Entries, query: Query) -> Rows:
    if query.cursor:
        entries = entries.filter(full_name__gt=decode_cursor(query.cursor, str)[0])
    return [(e, (e.full_name,)) for e in entries.order_by("full_name")[: query.limit + 1]]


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
    return [(e, (e.published_at.isoformat(timespec="microseconds"), e.pk)) for e in found]


def _by_downloads(entries: Entries, query: Query) -> Rows:
    if query.cursor:
        count, last_id = decode_cursor(query.cursor, int, int)
        entries = entries.filter(artifact__downloads__lte=count).exclude(
            artifact__downloads=count, artifact_id__gte=last_id
        )
    # SQLite walks the artifacts' index only given a range on it, and their own id to order by.
    entries = entries.filter(artifact__downloads__range=(0, 2**62))
    order = ("-artifact__downloads", RawSQL("registry_artifact.id", []).desc())
    found = entries.order_by(*order)[: query.limit + 1]
    return [(e, (e.artifact.downloads, e.artifact_id)) for e in found]


def _by_relevance(filters: Filters, words: list[str], query: Query) -> Rows:
    after = decode_cursor(query.cursor, int, int) if query.cursor else None
    found = best_matches(filters, words, after, query.limit + 1, query.forgiving)
    return [(entry, (tier, entry.pk)) for tier, entry in found]
