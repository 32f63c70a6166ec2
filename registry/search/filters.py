"""A search's question, and which entries pass all of it but its words."""

from dataclasses import dataclass
from typing import NamedTuple

from django.db import connection
from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.database.prepared import prepared
from accounts.permissions import Caller, Reach, in_readable_scope, reach_of
from conformance.kinds import KINDS
from conformance.marketplaces.skills import SKILL_TAG
from registry.models import Audience, SearchEntry, SearchTerm
from registry.search.terms import FILLERS, binding_term, fold, term
from registry.search.trigrams import Needles, contains_all, needles

Entries = QuerySet[SearchEntry]

MOST_WORDS = 150  # all that fit in the API's `q`; SQLite refuses many more conditions
COMMON_FROM = 500  # entries with a term
SKILL = "skill"  # to a reader it is a kind, though it is stored as a plugin
_SKILL_TERM = term("tag", SKILL_TAG)
_KIND_WORDS = {word: kind for kind in (*KINDS, SKILL) for word in (kind, f"{kind}s")}
_AROUND_A_KIND = FILLERS | {"all", "every", "list", "available", ""}
_KNOWN_TO_GGUI = [name for name, kind in KINDS.items() if not kind.is_folder]


def _bare(word: str) -> str:
    return word.strip("?!.,;:")


@dataclass(frozen=True)
class Query:
    q: str = ""
    kind: str = ""  # empty for the kinds that ggui's clients know; or "all", or "skill"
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
    forgiving: bool = True  # of endings, accents and a typo
    without_skills: bool = False

    @property
    def words(self) -> list[str]:
        """Less those that name a kind, which act as a filter."""
        typed = list(dict.fromkeys(fold(self.q).split()))[:MOST_WORDS]
        others = [word for word in typed if _bare(word) not in _KIND_WORDS]
        if others != typed and _AROUND_A_KIND.issuperset(map(_bare, others)):
            return []
        return others

    @property
    def named_kinds(self) -> list[str]:
        typed = map(_bare, fold(self.q).split())
        named = {_KIND_WORDS[word] for word in typed if word in _KIND_WORDS}
        if "babysitter" in named:  # its artifacts are called blueprints too
            named.discard("blueprint")
        return sorted(named)


class Filters(NamedTuple):
    """Spelt as the index spells them, so that a prepared query can take them."""

    reach: Reach
    other_kinds: list[str]
    scope: str
    verified: bool
    terms: list[str]
    common_terms: list[str]
    publisher_term: str
    author: Needles | None
    named_kinds: tuple[str, ...] = ()
    without_skills: bool = False


def filters_of(caller: Caller, query: Query) -> Filters:
    terms = _terms_of(query)
    common_terms = [wanted for wanted in terms if _is_common(wanted)]
    author = fold(query.author)
    return Filters(
        reach=reach_of(caller),
        other_kinds=_kinds_left_out(query),
        scope=query.scope,
        verified=query.verified,
        terms=[wanted for wanted in terms if wanted not in common_terms],
        common_terms=common_terms,
        publisher_term=term("publisher", author) if author else "",
        author=needles("author", [author]) if author else None,
        named_kinds=tuple(query.named_kinds),
        without_skills=query.without_skills,
    )


def _kinds_left_out(query: Query) -> list[str]:
    if query.kind == "all":
        return []
    if query.kind == SKILL:
        return [name for name in KINDS if name != "plugin"]
    wanted = [query.kind] if query.kind else _KNOWN_TO_GGUI
    return [name for name in KINDS if name not in wanted]


def _terms_of(query: Query) -> list[str]:
    terms = []
    if query.tag:
        terms.append(term("tag", fold(query.tag).strip()))
    if query.kind == SKILL:
        terms.append(_SKILL_TERM)
    if query.hook:
        terms.append(term("export", query.hook))
    if query.tool or query.server:
        terms.append(binding_term(query.server, query.tool))
    return terms


def visible_entries(caller: Caller | Reach) -> Entries:
    """One entry for each artifact that the caller can install: that of their latest version."""
    reach = reach_of(caller) if isinstance(caller, Caller) else caller
    entries = SearchEntry.objects.select_related("scope", "artifact")
    if reach.user_id is None:
        return entries.exclude(audience=Audience.MEMBERS)
    is_member = in_readable_scope(reach, "scope")
    return entries.filter(
        Q(audience=Audience.EVERYONE)
        | Q(is_member, audience=Audience.MEMBERS)
        | Q(~is_member, audience=Audience.OUTSIDERS)
    )


def entries_passing(filters: Filters) -> Entries:
    entries = visible_entries(filters.reach).filter(*map(_has, filters.terms))
    for common in filters.common_terms:
        own_terms = SearchTerm.objects.filter(entry=OuterRef("pk"))
        entries = entries.filter(Exists(own_terms.filter(term=common)))
    if filters.other_kinds:
        entries = entries.exclude(kind__in=filters.other_kinds)
    is_of_a_named_kind = Q()
    for kind in filters.named_kinds:
        # The word may be meant as it stands, as in skill-creator. A skill has it in its tag.
        is_of_a_named_kind |= Q(kind=kind) | Q(text__contains=kind)
    if filters.named_kinds:
        entries = entries.filter(is_of_a_named_kind)
    if filters.without_skills:
        entries = entries.exclude(has_the_skill_tag())
    if filters.scope:
        entries = entries.filter(scope__name=filters.scope)
    if filters.verified:
        entries = entries.exclude(scope__verified_domain="")
    if filters.author:
        by_name = contains_all("author", filters.author)
        entries = entries.filter(_has(filters.publisher_term) | by_name)
    return entries


def has_the_skill_tag() -> Q:
    return Q(Exists(SearchTerm.objects.filter(entry=OuterRef("pk"), term=_SKILL_TERM)))


def _has(wanted: str) -> Q:
    return Q(pk__in=SearchTerm.objects.filter(term=wanted).values("entry"))


def _is_common(wanted: str) -> bool:
    """Whether to test entries for the term until a page is full, rather than list all that have it.

    PostgreSQL chooses by itself, and SQLite cannot.
    """
    return connection.vendor == "sqlite" and bool(_holder_after(wanted, skipped=COMMON_FROM - 1))


@prepared
def _holder_after(wanted: str, *, skipped: int) -> QuerySet[SearchTerm, tuple[int]]:
    return SearchTerm.objects.filter(term=wanted).values_list("entry")[skipped : skipped + 1]
