"""Matches come in tiers, so that a common word does not mean scoring all that hold it.

The tiers are the exact name, the words in the name, the phrase, and the words anywhere. An entry is
in the first that it fits, and within one the newest comes first.
"""

from typing import Any, NamedTuple

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Q
from django.db.models.expressions import RawSQL

from accounts.database.prepared import prepared_search
from registry.models import SearchEntry
from registry.search.filters import Entries, Filters, entries_passing
from registry.search.trigrams import Needles, like_all, needles, newest_containing


class _Wanted(NamedTuple):
    words: list[str]
    name: str
    phrase: str
    for_the_index: list[Needles]  # for each tier after the first

    def tier_of(self, entry: SearchEntry) -> int:
        if self.name in (entry.name, entry.full_name):
            return 0
        if all(word in entry.name for word in self.words):
            return 1
        return 2 if self.phrase in entry.text else 3

    def in_tier(self, entries: Entries, tier: int) -> Entries:
        is_exact = Q(name=self.name) | Q(full_name=self.name)
        if tier == 0:
            return entries.filter(is_exact).order_by("-pk")
        tests = [is_exact, like_all("name", self.words), like_all("text", [self.phrase])]
        for better in tests[:tier]:
            entries = entries.exclude(better)
        return newest_containing(
            entries, "name" if tier == 1 else "text", self.for_the_index[tier - 1]
        )


def best_matches(
    filters: Filters, words: list[str], after: list[int] | None, most: int
) -> list[tuple[int, SearchEntry]]:
    """Each with its tier. `after` is the tier and the id of the last one that was given before."""
    phrase = " ".join(words)
    for_the_index = [needles("name", words), needles("text", [phrase])]
    if len(words) > 1:
        for_the_index.append(needles("text", words))
    wanted = _Wanted(words, "-".join(words), phrase, for_the_index)
    first_tier, last_id = after or (0, None)
    if first_tier > len(for_the_index):
        return []
    found = _first_matches(filters, wanted, last_id, first_tier=first_tier, most=most)
    return sorted(((wanted.tier_of(e), e) for e in found), key=lambda pair: (pair[0], -pair[1].pk))


@prepared_search
def _first_matches(
    filters: Filters, wanted: _Wanted, last_id: int | None, *, first_tier: int, most: int
) -> Entries:
    selects, parameters = [], list[Any]()
    for tier in range(first_tier, len(wanted.for_the_index) + 1):
        entries = wanted.in_tier(entries_passing(filters), tier)
        if tier == first_tier and last_id is not None:
            entries = entries.filter(pk__lt=last_id)
        sql, own = entries.values("pk")[:most].query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
        selects.append(f"SELECT * FROM ({sql}) AS tier_{tier}")
        parameters += own
    # Both databases run such parts in order, and stop when they have enough.
    ids = RawSQL(f"{' UNION ALL '.join(selects)} LIMIT {most:d}", parameters)
    return SearchEntry.objects.select_related("scope").defer("scope__created_at").filter(pk__in=ids)
