"""Matches come in tiers, so that a common word does not mean scoring all that hold it.

The tiers are the exact name, the words in the name, the phrase, and the words anywhere; then come
the loose ones. An entry is in the first that it fits, and within one the newest comes first.
"""

from typing import Any, NamedTuple

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Q
from django.db.models.expressions import RawSQL

from accounts.database.prepared import prepared_search
from registry.models import SearchEntry
from registry.search.filters import Entries, Filters, entries_passing
from registry.search.loose import loose_tiers
from registry.search.trigrams import Column, Needles, like_all, needles, newest_containing

_FIRST_LOOSE_TIER = 4


def _column(tier: int) -> Column:
    return "name" if tier == 1 else "text" if tier < _FIRST_LOOSE_TIER else "stems"


class _Wanted(NamedTuple):
    name: str
    strings: list[list[str]]  # that a column must hold, for each tier; none if it is not used
    for_the_index: list[Needles]

    @classmethod
    def of(cls, name: str, strings: list[list[str]]) -> "_Wanted":
        return cls(name, strings, [needles(_column(n), each) for n, each in enumerate(strings)])

    def tiers(self) -> list[int]:
        return [tier for tier, strings in enumerate(self.strings) if strings or not tier]

    def tier_of(self, entry: SearchEntry) -> int:
        if self.name in (entry.name, entry.full_name):
            return 0
        *better, last = self.tiers()[1:]
        holds = (n for n in better if all(s in getattr(entry, _column(n)) for s in self.strings[n]))
        return next(holds, last)

    def in_tier(self, entries: Entries, tier: int) -> Entries:
        is_exact = Q(name=self.name) | Q(full_name=self.name)
        if tier == 0:
            return entries.filter(is_exact).order_by("-pk")
        for better in (each for each in self.tiers() if each < tier):
            test = like_all(_column(better), self.strings[better]) if better else is_exact
            entries = entries.exclude(test)
        return newest_containing(entries, _column(tier), self.for_the_index[tier])


def best_matches(
    filters: Filters, words: list[str], after: list[int] | None, most: int, loose: bool = True
) -> list[tuple[int, SearchEntry]]:
    """Each with its tier. `after` is the tier and the id of the last one that was given before."""
    name, strings = "-".join(words), [[], words, [" ".join(words)], words if words[1:] else []]
    first_tier, last_id = after or (0, None)
    found = _matches(filters, _Wanted.of(name, strings), first_tier, last_id, most)
    if loose and len(found) < most:
        if first_tier < _FIRST_LOOSE_TIER:
            first_tier, last_id = _FIRST_LOOSE_TIER, None
        wanted = _Wanted.of(name, strings + loose_tiers(words))
        found += _matches(filters, wanted, first_tier, last_id, most)
    return found[:most]


def _matches(
    filters: Filters, wanted: _Wanted, first_tier: int, last_id: int | None, most: int
) -> list[tuple[int, SearchEntry]]:
    if first_tier > wanted.tiers()[-1]:
        return []
    found = _first_matches(filters, wanted, last_id, first_tier=first_tier, most=most)
    return sorted(((wanted.tier_of(e), e) for e in found), key=lambda pair: (pair[0], -pair[1].pk))


@prepared_search
def _first_matches(
    filters: Filters, wanted: _Wanted, last_id: int | None, *, first_tier: int, most: int
) -> Entries:
    selects, parameters = [], list[Any]()
    for tier in (each for each in wanted.tiers() if each >= first_tier):
        entries = wanted.in_tier(entries_passing(filters), tier)
        if tier == first_tier and last_id is not None:
            entries = entries.filter(pk__lt=last_id)
        sql, own = entries.values("pk")[:most].query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
        selects.append(f"SELECT * FROM ({sql}) AS tier_{tier}")
        parameters += own
    # Both databases run such parts in order, and stop when they have enough.
    ids = RawSQL(f"{' UNION ALL '.join(selects)} LIMIT {most:d}", parameters)
    return SearchEntry.objects.select_related("scope").defer("scope__created_at").filter(pk__in=ids)
