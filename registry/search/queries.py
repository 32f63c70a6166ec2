"""Search. Every order is walked by key, so a page costs the same wherever it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from accounts.permissions import Caller, in_readable_scope
from accounts.prepared import prepared
from conformance.kinds import KINDS
from registry.models import Artifact, Audience, SearchEntry, SearchTerm
from registry.search.cursors import bad_cursor, decode_cursor, encode_cursor
from registry.search.terms import binding_term, fold, term
from registry.search.trigrams import contains_all, newest_containing

Entries = QuerySet[SearchEntry]

MOST_WORDS = 150  # all that fit in the API's `q`; SQLite refuses many more conditions


@dataclass(frozen=True)
class Query:
    q: str = ""
    kind: str = ""  # empty for the kinds that ggui's clients know; or "all"
    hook: str = ""
    tag: str = ""
    author: str = ""
    tool: str = ""
    server: str = ""
    scope: str = ""
    verified: bool = False
    sort: str = ""
    limit: int = 50
    cursor: str = ""


@dataclass(frozen=True)
class Page:
    entries: list[SearchEntry]
    next_cursor: str | None


def visible_entries(caller: Caller) -> Entries:
    """One entry for each artifact that the caller can install: that of their latest version."""
    entries = SearchEntry.objects.select_related("scope", "artifact")
    if caller.user is None:
        return entries.exclude(audience=Audience.MEMBERS)
    is_member = in_readable_scope(caller, "scope")
    return entries.filter(
        Q(audience=Audience.EVERYONE)
        | Q(is_member, audience=Audience.MEMBERS)
        | Q(~is_member, audience=Audience.OUTSIDERS)
    )


def featured_entries(caller: Caller) -> Entries:
    artifacts = Artifact.objects.filter(featured_at__isnull=False)  # few, and with an index
    featured = visible_entries(caller).filter(artifact__in=artifacts)
    return featured.order_by("-artifact__featured_at")


def search(caller: Caller, query: Query) -> Page:
    entries = filtered_entries(caller, query)
    words = list(dict.fromkeys(fold(query.q).split()))[:MOST_WORDS]
    if words and not query.sort:
        rows = _by_relevance(entries, words, query)
    else:
        walk = {"recent": _by_time, "downloads": _by_downloads}.get(query.sort, _by_name)
        rows = walk(entries.filter(contains_all("text", words)), query)
    page = rows[: query.limit]
    next_cursor = encode_cursor(*page[-1][1]) if len(rows) > query.limit else None
    return Page([entry for entry, _ in page], next_cursor)


def filtered_entries(caller: Caller, query: Query) -> Entries:
    """By all of the query but its words."""
    entries = visible_entries(caller)
    if not query.kind:
        entries = entries.exclude(kind__in=[name for name, kind in KINDS.items() if kind.is_folder])
    elif query.kind != "all":
        entries = entries.filter(kind=query.kind)
    if query.scope:
        entries = entries.filter(scope__name=query.scope)
    if query.verified:
        entries = entries.exclude(scope__verified_domain="")
    if query.tag:
        entries = entries.filter(_has(term("tag", query.tag)))
    if query.hook:
        entries = entries.filter(_has(term("export", query.hook)))
    if query.tool or query.server:
        entries = entries.filter(_has(binding_term(query.server, query.tool)))
    if author := fold(query.author):
        entries = entries.filter(_has(term("publisher", author)) | contains_all("author", [author]))
    return entries


def _has(wanted: str) -> Q:
    return Q(pk__in=SearchTerm.objects.filter(term=wanted).values("entry"))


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


def _by_relevance(entries: Entries, words: list[str], query: Query) -> Rows:
    """Matches come in tiers, so that a common word does not mean scoring all that hold it."""
    first_tier, last_id = decode_cursor(query.cursor, int, int) if query.cursor else (0, None)
    places: list[tuple[int, int]] = []
    for number, tier in enumerate(_tiers(entries, words)):
        if number < first_tier:
            continue
        if number == first_tier and last_id is not None:
            tier = tier.filter(pk__lt=last_id)
        ids = tier.values_list("pk", flat=True)[: query.limit + 1 - len(places)]
        places += [(number, pk) for pk in ids]
        if len(places) > query.limit:
            break
    found = {e.pk: e for e in _with_ids([pk for _, pk in places])} if places else {}
    # One may have been replaced just now, and a page that is short would look like the last.
    if any(pk not in found for _, pk in places):
        return _by_relevance(entries, words, query)
    return [(found[pk], (number, pk)) for number, pk in places]


@prepared
def _with_ids(ids: list[int]) -> Entries:
    return SearchEntry.objects.select_related("scope").defer("scope__created_at").filter(pk__in=ids)


def _tiers(entries: Entries, words: list[str]) -> Iterator[Entries]:
    """Best first, with no entry in two: the exact name, the name, the phrase, the words."""
    name, phrase = "-".join(words), " ".join(words)
    is_exact = Q(name=name) | Q(full_name=name)
    yield entries.filter(is_exact).order_by("-pk")
    inexact = entries.exclude(is_exact)
    yield newest_containing(inexact, "name", words)
    elsewhere = inexact.exclude(*(Q(name__contains=word) for word in words))
    yield newest_containing(elsewhere, "text", [phrase])
    if len(words) > 1:
        yield newest_containing(elsewhere.exclude(text__contains=phrase), "text", words)
