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
from registry.search.loose import has_other_loose_matches, loose_tiers
from registry.search.trigrams import Column, Needles, like_all, needles, newest_containing

_EXACT_NAME_TIER = 0
_NAME_TIER = 1
_FIRST_LOOSE_TIER = 4


def _column(tier: int) -> Column:
    if tier == _NAME_TIER:
        return "name"
    if tier < _FIRST_LOOSE_TIER:
        return "text"
    return "stems"


class _Wanted(NamedTuple):
    name: str
    strings: list[list[str]]  # that a column must hold, for each tier; none if it is not used
    for_the_index: list[Needles]

    @classmethod
    def of(cls, name: str, strings: list[list[str]]) -> "_Wanted":
        for_the_index = [needles(_column(tier), wanted) for tier, wanted in enumerate(strings)]
        return cls(name, strings, for_the_index)

    def tiers(self) -> list[int]:
        with_strings = [tier for tier, strings in enumerate(self.strings) if strings]
        return [_EXACT_NAME_TIER, *with_strings]

    def tier_of(self, entry: SearchEntry) -> int:
        """The tier of an entry that is known to match."""
        if self.name in (entry.name, entry.full_name):
            return _EXACT_NAME_TIER
        _, *better_tiers, last_tier = self.tiers()
        for tier in better_tiers:
            text = getattr(entry, _column(tier))
            if all(string in text for string in self.strings[tier]):
                return tier
        return last_tier

    def in_tier(self, entries: Entries, tier: int) -> Entries:
        has_exact_name = Q(name=self.name) | Q(full_name=self.name)
        if tier == _EXACT_NAME_TIER:
            return entries.filter(has_exact_name).order_by("-pk")
        entries = entries.exclude(has_exact_name)
        for better in self.tiers():
            if _EXACT_NAME_TIER < better < tier:
                entries = entries.exclude(like_all(_column(better), self.strings[better]))
        return newest_containing(entries, _column(tier), self.for_the_index[tier])


def best_matches(
    filters: Filters, words: list[str], after: list[int] | None, most: int, loose: bool = True
) -> list[tuple[int, SearchEntry]]:
    """Each with its tier. `after` is the tier and the id of the last one that was given before."""
    name = "-".join(words)
    phrase = [" ".join(words)]
    scattered = words if len(words) > 1 else []
    exact_tiers = [[], words, phrase, scattered]
    first_tier, last_id = after or (_EXACT_NAME_TIER, None)
    found = _matches(filters, _Wanted.of(name, exact_tiers), first_tier, last_id, most)
    if not loose or len(found) == most:
        return found
    if not has_other_loose_matches(words, {entry.pk for _, entry in found}, most):
        return found
    if first_tier < _FIRST_LOOSE_TIER:
        first_tier, last_id = _FIRST_LOOSE_TIER, None
    wanted = _Wanted.of(name, exact_tiers + loose_tiers(words))
    found += _matches(filters, wanted, first_tier, last_id, most)
    return found[:most]


def _matches(
    filters: Filters, wanted: _Wanted, first_tier: int, last_id: int | None, most: int
) -> list[tuple[int, SearchEntry]]:
    if first_tier > wanted.tiers()[-1]:
        return []
    entries = _first_matches(filters, wanted, last_id, first_tier=first_tier, most=most)
    entries.sort(key=lambda entry: entry.pk, reverse=True)
    matches = [(wanted.tier_of(entry), entry) for entry in entries]
    return sorted(matches, key=lambda match: match[0])


@prepared_search
def _first_matches(
    filters: Filters, wanted: _Wanted, last_id: int | None, *, first_tier: int, most: int
) -> Entries:
    selects = []
    parameters: list[Any] = []
    for tier in wanted.tiers():
        if tier < first_tier:
            continue
        entries = wanted.in_tier(entries_passing(filters), tier)
        if tier == first_tier and last_id is not None:
            entries = entries.filter(pk__lt=last_id)
        sql, own = entries.values("pk")[:most].query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
        selects.append(f"SELECT * FROM ({sql}) AS tier_{tier}")
        parameters += own
    # Both databases run such parts in order, and stop when they have enough.
    ids = RawSQL(f"{' UNION ALL '.join(selects)} LIMIT {most:d}", parameters)
    return SearchEntry.objects.select_related("scope").defer("scope__created_at").filter(pk__in=ids)
