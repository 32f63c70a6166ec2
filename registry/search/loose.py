"""Matches that forgive endings, accents, where words are split, and one typo."""

from collections.abc import Iterator
from functools import cache
from itertools import chain, islice
from string import ascii_lowercase
from typing import NamedTuple

from django.db import connection
from django.db.models import Exists, OuterRef, QuerySet

from accounts.database.prepared import prepared_search
from conformance.jsontext import dump_json
from registry.backends.stemming import Place, is_correctable, needle, stem, words_of
from registry.models import SearchEntry, SearchTerm
from registry.search.filters import Entries
from registry.search.terms import FILLERS, term
from registry.search.trigrams import Alternatives, alternatives, newest_containing_any

_MOST_WORDS = 12
_MOST_WORDS_WITH_A_TYPO = 4
_MOST_NEIGHBOURS = 30
_MOST_CORRECTIONS = 4
_SHORTEST_WITH_A_TYPO = 4
# The index pays for each character. The start of a whole name's digest is already rare.
_START_OF_A_DIGEST = slice(1, 7)


class _Spellings(NamedTuple):
    """For "the date-picker": ["thedatepicker"], ["datepicker"] and ["date", "picker"]."""

    whole: list[str]
    joined: list[str]
    split: list[str]  # empty if it is the same as `joined`


def _spellings(typed: list[str]) -> _Spellings:
    compounds = [parts for parts in map(words_of, typed) if parts]
    if not compounds:
        return _Spellings([], [], [])
    whole = "".join(chain.from_iterable(compounds))
    without_fillers = [parts for parts in compounds if "".join(parts) not in FILLERS]
    joined, split = [], []
    for parts in without_fillers or compounds:
        split += parts
        # The index runs no more than two neighbours together.
        if len(parts) > 2:
            joined += parts
        else:
            joined.append("".join(parts))
    if split == joined:
        split = []
    return _Spellings([whole], joined[:_MOST_WORDS], split[:_MOST_WORDS])


def _at(place: Place, words: list[str]) -> list[str]:
    return [needle(place, word) for word in words]


def loose_tiers(typed: list[str]) -> list[list[str]]:
    """What an entry's stems must hold for each tier, best first. An empty tier has no entries."""
    spellings = _spellings(typed)
    return [
        _at(Place.WHOLE_NAME, spellings.whole),
        _at(Place.NAME, spellings.joined),
        _at(Place.ABOUT, spellings.joined),
        _at(Place.ANYWHERE, spellings.joined),
        _at(Place.ANYWHERE, spellings.split),
    ]


def widest_loose_tiers(typed: list[str]) -> list[list[str]]:
    """An entry that is in any loose tier is in one of these."""
    whole_name, _, _, *anywhere = loose_tiers(typed)
    return [strings for strings in (whole_name, *anywhere) if strings]


def has_other_loose_matches(typed: list[str], known_ids: set[int], most: int) -> bool:
    """False only if every loose match is among the known ones, which are fewer than `most`.

    Most searches have no others. This asks the index alone, and only for the widest tiers, so it
    costs far less than looking for them.
    """
    spellings = _spellings(typed)
    if not spellings.whole:
        return False
    widest_tiers = [
        [digest[_START_OF_A_DIGEST] for digest in _at(Place.WHOLE_NAME, spellings.whole)],
        _at(Place.ANYWHERE, spellings.joined),
    ]
    if spellings.split:
        widest_tiers.append(_at(Place.ANYWHERE, spellings.split))
    holders = _newest_holders(alternatives("stems", widest_tiers), most=most)
    return any(entry_id not in known_ids for (entry_id,) in holders)


@prepared_search
def _newest_holders(wanted: Alternatives, *, most: int) -> QuerySet[SearchEntry, tuple[int]]:
    holders = newest_containing_any(SearchEntry.objects.all(), "stems", wanted)
    return holders.values_list("pk")[:most]


class _Correction(NamedTuple):
    typed: str
    meant: str


def corrections(typed: list[str], entries: Entries) -> Iterator[list[str]]:
    """The same words, but one changed by a letter to a word of those entries; likeliest first."""
    words = list(chain.from_iterable(map(words_of, typed)))
    suspects = {word for word in words if _may_be_a_typo(word)}
    if len(words) > _MOST_WORDS or not 0 < len(suspects) <= _MOST_WORDS_WITH_A_TYPO:
        return
    neighbours = {word: _likely_meant_by(word) for word in suspects}
    uses = _uses_of(set().union(*neighbours.values()) - suspects)
    terms_of_entries = SearchTerm.objects.filter(Exists(entries.filter(pk=OuterRef("entry"))))

    @cache
    def is_in_entries(word: str) -> bool:
        return terms_of_entries.filter(term=term("word", word)).exists()

    def likeliest_first(change: _Correction) -> tuple[bool, int, _Correction]:
        return is_in_entries(change.typed), -uses[change.meant], change

    changes = []
    for word in suspects:
        changes += [_Correction(word, meant) for meant in neighbours[word] & uses.keys()]
    changes.sort(key=likeliest_first)
    useful = (change for change in changes[:_MOST_NEIGHBOURS] if is_in_entries(change.meant))
    for change in islice(useful, _MOST_CORRECTIONS):
        yield [change.meant if word == change.typed else word for word in words]


def _likely_meant_by(word: str) -> set[str]:
    """A typo can hide a plural from the stemmer, as in "chrts"."""
    neighbours: set[str] = set()
    for form in {word, stem(word), word.removesuffix("s")}:
        neighbours |= _one_edit_from(form)
    return neighbours - FILLERS


def _may_be_a_typo(word: str) -> bool:
    return len(word) >= _SHORTEST_WITH_A_TYPO and is_correctable(word) and word not in FILLERS


def _uses_of(words: set[str]) -> dict[str, int]:
    """How many entries have each word, up to 500. Words that none has are left out.

    This is raw SQL because the ORM is slow with hundreds of values.
    """
    word_of_term = {term("word", word): word for word in words}
    listed = "json_each(%s)" if connection.vendor == "sqlite" else "json_array_elements_text(%s)"
    holders = "SELECT 1 FROM registry_searchterm WHERE term = w.value ORDER BY entry_id LIMIT 500"
    sql = f"SELECT w.value, (SELECT COUNT(*) FROM ({holders}) AS h) FROM {listed} AS w"
    with connection.cursor() as cursor:
        cursor.execute(sql, [dump_json(list(word_of_term))])
        return {word_of_term[found]: count for found, count in cursor.fetchall() if count}


def _one_edit_from(word: str) -> set[str]:
    edits = set()
    letters = {*ascii_lowercase, *word}
    for place in range(len(word) + 1):
        before, letter_here, after = word[:place], word[place : place + 1], word[place + 1 :]
        edits.add(before + after)  # deleted
        edits.add(before + after[:1] + letter_here + after[1:])  # swapped with the next
        for letter in letters:
            edits.add(before + letter + letter_here + after)  # inserted
            edits.add(before + letter + after)  # replaced
    return edits
