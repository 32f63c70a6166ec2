"""Words with their accents and endings taken off, for the search index and for what is typed."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from enum import StrEnum
from functools import lru_cache
from hashlib import blake2s
from itertools import pairwise
from typing import Any

import Stemmer

_LONGEST_WORD = 64
_LONGEST_SKILL_TEXT = 20_000
_MOST_VOCABULARY_WORDS = 200
_CORRECTABLE = re.compile(r"[^\W\d_]{3,24}")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe"})


class Place(StrEnum):
    """Goes before a stem. It is a digit, since PostgreSQL's trigrams leave out punctuation."""

    WHOLE_NAME = "0"
    NAME = "1"
    ABOUT = "2"  # the name, description and tags, and the names of a plugin's skills
    ANYWHERE = "3"  # and the descriptions of its skills


def words_of(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", unaccented)


@lru_cache(maxsize=10_000)
def _english_stem(word: str) -> str:
    return str(Stemmer.Stemmer("english", 0).stemWord(word))  # threads cannot share a stemmer


def stem(word: str) -> str:
    return _english_stem(word[:_LONGEST_WORD])


def needle(place: Place, word: str) -> str:
    """What `stems_text` holds if a word there begins as this does. A short one must be whole."""
    is_whole = len(stem(word)) < 3 or place == Place.WHOLE_NAME
    start = f" {_marked(place, word)}"
    return f"{start} " if is_whole else start


def _marked(place: Place, word: str) -> str:
    """A whole name is hashed, or to find it the index would read every name that begins alike."""
    if place == Place.WHOLE_NAME:
        return place + blake2s(stem(word).encode(), digest_size=6).hexdigest()
    return place + stem(word)


def stems_text(name: str, about: str, skill_text: str) -> str:
    own = [*about.splitlines(), *_skill_names(skill_text)]
    places = {
        Place.WHOLE_NAME: ["".join(words_of(name))],
        Place.NAME: _with_pairs([name]),
        Place.ABOUT: _with_pairs(own),
        Place.ANYWHERE: _with_pairs([*own, *skill_text.splitlines()]),
    }
    marked = []
    for place, words in places.items():
        for word in words:
            marked.append(_marked(place, word))
    return f" {' '.join(dict.fromkeys(marked))} "


def vocabulary(name: str, about: str, skill_text: str) -> set[str]:
    """The words that a typo can be corrected to."""
    words = [*_with_pairs([name]), *words_of(" ".join([about, *_skill_names(skill_text)]))]
    correctable = [word for word in words if is_correctable(word)]
    return set(correctable[:_MOST_VOCABULARY_WORDS])


def is_correctable(word: str) -> bool:
    return bool(_CORRECTABLE.fullmatch(word))


def skill_text_of(summary: dict[str, Any]) -> str:
    """For each of a plugin's skills, commands and agents, a line: its name, a tab and the rest."""
    parts = []
    for _heading, listed in reversed(summary.get("adds", ())):
        parts.extend(listed)
    longest_description = _LONGEST_SKILL_TEXT // max(len(parts), 1)
    lines = []
    for part in parts:
        name = " ".join(words_of(part["name"]))
        description = " ".join(words_of(part["description"]))
        lines.append(f"{name[:_LONGEST_WORD]}\t{description[:longest_description]}")
    return "\n".join(lines)


def export_text_of(names: Iterable[str]) -> str:
    """A gadget's exports are indexed as a plugin's skills are."""
    return "\n".join(f"{''.join(words_of(name))[:_LONGEST_WORD]}\t" for name in sorted(names))


def _skill_names(skill_text: str) -> list[str]:
    return [line.partition("\t")[0] for line in skill_text.splitlines()]


def _with_pairs(lines: Iterable[str]) -> Iterator[str]:
    """Neighbours are also run together, so that "datepicker" finds "date picker"."""
    for words in map(words_of, lines):
        yield from words
        yield from map("".join, pairwise(words))
