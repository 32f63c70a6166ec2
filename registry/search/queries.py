"""Search. Every order is walked by key, so a page costs the same wherever it is."""

from dataclasses import dataclass
from datetime import UTC, datetime

from django.db.models import Q, QuerySet

from accounts.permissions import Caller, in_readable_scope
from conformance.kinds import KINDS
from registry.models import Audience, SearchEntry, SearchTerm
from registry.search.cursors import bad_cursor, decode_cursor, encode_cursor
from registry.search.terms import binding_term, fold, term
from registry.search.trigrams import contains_all

Entries = QuerySet[SearchEntry]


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
    featured = visible_entries(caller).filter(artifact__featured_at__isnull=False)
    return featured.order_by("-artifact__featured_at")


def search(caller: Caller, query: Query) -> Page:
    entries = filtered_entries(caller, query)
    words = list(dict.fromkeys(fold(query.q).split()))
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
    found = entries.order_by("-artifact__downloads", "-artifact_id")[: query.limit + 1]
    return [(e, (e.artifact.downloads, e.artifact_id)) for e in found]


def _by_relevance(entries: Entries, words: list[str], query: Query) -> Rows:
    """Matches come in tiers, so that a common word does not mean scoring all that hold it."""
    first_tier, last_id = decode_cursor(query.cursor, int, int) if query.cursor else (0, None)
    rows: Rows = []
    for number, tier in list(enumerate(_tiers(words)))[first_tier:]:
        found = entries.filter(tier)
        if number == first_tier and last_id is not None:
            found = found.filter(pk__lt=last_id)
        rows += [(e, (number, e.pk)) for e in found.order_by("-pk")[: query.limit + 1 - len(rows)]]
        if len(rows) > query.limit:
            break
    return rows


def _tiers(words: list[str]) -> list[Q]:
    """Best first, with no entry in two: the exact name, the name, the phrase, the words."""
    name, phrase = "-".join(words), " ".join(words)
    is_exact = Q(name=name) | Q(full_name=name)
    in_name = Q(*(("name__contains", word) for word in words))
    elsewhere = ~is_exact & ~in_name
    tiers = [
        is_exact,
        contains_all("name", words) & ~is_exact,
        contains_all("text", [phrase]) & elsewhere,
    ]
    if len(words) > 1:
        tiers.append(contains_all("text", words) & elsewhere & ~Q(text__contains=phrase))
    return tiers
