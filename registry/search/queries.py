"""Search. Every order is walked by key, so a page costs the same wherever it is."""

from dataclasses import dataclass
from datetime import UTC, datetime

from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from accounts.permissions import Caller
from accounts.prepared import prepared, prepared_search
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
from registry.search.trigrams import Needles, contains_all, like_all, needles, newest_containing


@dataclass(frozen=True)
class Page:
    entries: list[SearchEntry]
    next_cursor: str | None


def featured_entries(caller: Caller) -> Entries:
    artifacts = Artifact.objects.filter(featured_at__isnull=False)  # few, and with an index
    featured = visible_entries(caller).filter(artifact__in=artifacts)
    return featured.order_by("-artifact__featured_at")


def search(caller: Caller, query: Query) -> Page:
    filters, words = filters_of(caller, query), query.words
    if words and not query.sort:
        rows = _by_relevance(filters, words, query)
    else:
        walk = {"recent": _by_time, "downloads": _by_downloads}.get(query.sort, _by_name)
        matching = contains_all("text", needles("text", words))
        rows = walk(entries_passing(filters).filter(matching), query)
    page = rows[: query.limit]
    next_cursor = encode_cursor(*page[-1][1]) if len(rows) > query.limit else None
    return Page([entry for entry, _ in page], next_cursor)


# Each walk gives up to one entry more than the limit, each with its position in the order.
Rows = list[tuple[SearchEntry, tuple[str | int, ...]]]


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
    """Matches come in tiers, so that a common word does not mean scoring all that hold it."""
    first_tier, last_id = decode_cursor(query.cursor, int, int) if query.cursor else (0, None)
    name, phrase = "-".join(words), " ".join(words)
    tiers = [None, needles("name", words), needles("text", [phrase])]
    if len(words) > 1:
        tiers.append(needles("text", words))
    places: list[tuple[int, int]] = []
    for tier in range(first_tier, len(tiers)):
        before = last_id if tier == first_tier else None
        spellings = (words, name, phrase, tiers[tier])
        ids = _in_tier(filters, *spellings, before, tier=tier, most=query.limit + 1)
        places += [(tier, pk) for [pk] in ids[: query.limit + 1 - len(places)]]
        if len(places) > query.limit:
            break
    found = {e.pk: e for e in _with_ids([pk for _, pk in places])} if places else {}
    # One may have been replaced just now, and a page that is short would look like the last.
    if any(pk not in found for _, pk in places):
        return _by_relevance(filters, words, query)
    return [(found[pk], (number, pk)) for number, pk in places]


@prepared
def _with_ids(ids: list[int]) -> Entries:
    return SearchEntry.objects.select_related("scope").defer("scope__created_at").filter(pk__in=ids)


@prepared_search
def _in_tier(
    filters: Filters,
    words: list[str],
    name: str,
    phrase: str,
    wanted: Needles | None,
    before: int | None,
    *,
    tier: int,
    most: int,
) -> QuerySet[SearchEntry, tuple[int]]:
    """No entry is in two of the tiers: the exact name, the name, the phrase, the words."""
    entries, is_exact = entries_passing(filters), Q(name=name) | Q(full_name=name)
    if before is not None:
        entries = entries.filter(pk__lt=before)
    if wanted is None:
        entries = entries.filter(is_exact).order_by("-pk")
    else:
        for better in [is_exact, like_all("name", words), like_all("text", [phrase])][:tier]:
            entries = entries.exclude(better)
        entries = newest_containing(entries, "name" if tier == 1 else "text", wanted)
    return entries.values_list("pk")[:most]
