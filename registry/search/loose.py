"""Matches that forgive endings, accents, where words are split, and one typo."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from string import ascii_lowercase

from django.db import connection
from django.db.models import Exists, OuterRef

from conformance.jsontext import dump_json
from registry.backends.stemming import Place, is_correctable, needle, stem, words_of
from registry.models import SearchTerm
from registry.search.filters import Entries
from registry.search.terms import term

_MOST_WORDS = 12
_MOST_WORDS_WITH_A_TYPO = 4
_MOST_NEIGHBOURS = 30
_MOST_CORRECTIONS = 4
_SHORTEST_WITH_A_TYPO = 4
_FILLERS = frozenset("a an and by for from in my of on or our that the to with".split())  # noqa: SIM905


def loose_tiers(typed: list[str]) -> list[list[str]]:
    """What an entry's stems must hold for each tier, best first. An empty tier has no entries."""
    every = [parts for each in typed[:_MOST_WORDS] if (parts := words_of(each))]
    groups = [parts for parts in every if "".join(parts) not in _FILLERS] or every
    joined = [word for parts in groups for word in (parts if parts[2:] else ["".join(parts)])]
    split = [word for parts in groups for word in parts]
    tiers = {
        Place.WHOLE_NAME: ["".join(map("".join, every))] if every else [],
        **dict.fromkeys((Place.NAME, Place.ABOUT, Place.ANYWHERE), joined),
    }
    last = (Place.ANYWHERE, split if split != joined else [])
    return [
        [needle(p, word) for word in words[:_MOST_WORDS]] for p, words in (*tiers.items(), last)
    ]


def corrections(typed: list[str], entries: Entries) -> Iterator[list[str]]:
    """The same words, but one changed by a letter to a word of those entries; likeliest first."""
    words = [word for each in typed for word in words_of(each)]
    suspects = {w for w in words if len(w) >= _SHORTEST_WITH_A_TYPO and is_correctable(w)}
    suspects -= _FILLERS
    if len(words) > _MOST_WORDS or not 0 < len(suspects) <= _MOST_WORDS_WITH_A_TYPO:
        return
    near = {word: _one_edit_from(word) | _one_edit_from(stem(word)) for word in suspects}
    uses = _uses_of(set().union(*near.values()) - suspects)
    held = SearchTerm.objects.filter(Exists(entries.filter(pk=OuterRef("entry"))))
    is_used = cache(lambda word: held.filter(term=term("word", word)).exists())
    changes = [(old, new) for old in near for new in near[old] & uses.keys()]
    changes.sort(key=lambda change: (is_used(change[0]), -uses[change[1]], change))
    useful = (change for change in changes[:_MOST_NEIGHBOURS] if is_used(change[1]))
    for old, new in islice(useful, _MOST_CORRECTIONS):
        yield [new if word == old else word for word in words]


def _uses_of(words: set[str]) -> dict[str, int]:
    """Of those that have any, counted only so far. The ORM is slow with hundreds of values."""
    spelt = {term("word", each): each for each in words}
    listed = "json_each(%s)" if connection.vendor == "sqlite" else "json_array_elements_text(%s)"
    holders = "SELECT 1 FROM registry_searchterm WHERE term = w.value ORDER BY entry_id LIMIT 500"
    sql = f"SELECT w.value, (SELECT COUNT(*) FROM ({holders}) AS h) FROM {listed} AS w"
    with connection.cursor() as cursor:
        cursor.execute(sql, [dump_json(list(spelt))])
        return {spelt[each]: count for each, count in cursor.fetchall() if count}


def _one_edit_from(word: str) -> set[str]:
    edits, letters = set(), {*ascii_lowercase, *word}
    for place in range(len(word) + 1):
        start, end = word[:place], word[place:]
        edits |= {start + end[1:], start + end[1:2] + end[:1] + end[2:]}
        edits |= {start + letter + rest for letter in letters for rest in (end, end[1:])}
    return edits
