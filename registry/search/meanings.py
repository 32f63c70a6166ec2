"""Search by meaning: for agents, blueprints blended with keywords; for the catalog, every kind."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from django.db.models import OuterRef, Subquery
from numpy.typing import NDArray

from accounts.permissions import Caller
from conformance.kinds import KINDS
from registry.backends.stemming import Place, needle, words_of
from registry.models import SearchEntry, SkillText
from registry.search.embedding import DIMENSIONS, STORED_AS, Vector, embed, is_a_word, to_bytes
from registry.search.filters import Entries, Query, entries_passing, filters_of
from registry.search.queries import search
from registry.search.terms import FILLERS, fold

KEYWORD_WEIGHT = 0.3
BLOCK_ROWS = 8192
FEW_ENOUGH_TO_LIST = 2000
_WORDS_IN_A_SENTENCE = 4  # whose words are rarely all in one entry, however they are spelt
ROUNDS = (200, 2000, 20_000)  # how many of the nearest are asked about, until enough are visible
_SPREAD_OF_THE_UNRELATED = 0.07  # the standard deviation of unrelated texts' nearness
_FEWEST_COUNTED, _MOST_COUNTED = 10, 600

_Vectors = Callable[[int], Iterator[tuple[int, bytes]]]  # of the entries after an id, in order


def _of_blueprints(after: int) -> Iterator[tuple[int, Any]]:
    entries = SearchEntry.objects.filter(pk__gt=after, version__meaning__isnull=False)
    rows = entries.order_by("pk").values_list("pk", "version__meaning__vector")
    return rows.iterator(BLOCK_ROWS)


def _of_other_kinds(after: int) -> Iterator[tuple[int, bytes]]:
    """These are not stored, which spares a worker the model's memory."""
    entries = SearchEntry.objects.filter(pk__gt=after, kind__in=KINDS.keys() - {"blueprint"})
    skills = SkillText.objects.filter(pk=OuterRef("version")).values("text")
    rows = entries.order_by("pk").values_list("pk", "text", Subquery(skills))
    for pk, text, skill_text in rows.iterator(BLOCK_ROWS):
        about = text.partition("/")[2]  # less its scope
        yield pk, to_bytes(embed(" ".join(words_of(f"{about} {(skill_text or '')[:500]}"))))


class _Index:
    """Entries' vectors. Which of them exist and may be seen, the database decides."""

    def __init__(self, vectors_after: _Vectors = _of_blueprints) -> None:
        self._vectors_after = vectors_after
        self._lock = threading.Lock()
        self._ids: NDArray[np.int64] = np.empty(0, np.int64)
        self._blocks: list[Vector] = []  # so that adding one row does not copy them all

    def similarities(self, direction: Vector) -> tuple[NDArray[np.int64], Vector]:
        """The entries' ids, ascending, and how near each is."""
        with self._lock:
            self._catch_up()
            ids, blocks = self._ids, list(self._blocks)
        return ids, np.concatenate(
            [np.empty(0, np.float32), *(block @ direction for block in blocks)]
        )

    def _catch_up(self) -> None:
        last_id = int(self._ids[-1]) if len(self._ids) else 0
        rows = self._vectors_after(last_id)
        while batch := list(islice(rows, BLOCK_ROWS)):
            stored = np.frombuffer(b"".join(vector for _, vector in batch), STORED_AS)
            block = stored.reshape(-1, DIMENSIONS).astype(np.float32)
            if self._blocks and len(self._blocks[-1]) < BLOCK_ROWS:
                block = np.concatenate([self._blocks.pop(), block])
            self._blocks.append(block)
            self._ids = np.concatenate([self._ids, [pk for pk, _ in batch]])


_index = _Index()
_other_index = _Index(_of_other_kinds)


def near_in_meaning(caller: Caller, query: Query) -> list[SearchEntry]:
    """Of any kind, the nearest first. There are none for what is far from all, or is no word."""
    words = [word for word in words_of(" ".join(query.words)) if word not in FILLERS]
    known = [word for word in words if is_a_word(word)]
    if not known or 2 * len(known) < len(words):
        return []
    direction = embed(" ".join(known))
    found = [index.similarities(direction) for index in (_index, _other_index)]
    ids = np.concatenate([own_ids for own_ids, _ in found])
    nearness = np.concatenate([own_nearness for _, own_nearness in found])
    entries = entries_passing(filters_of(caller, query))
    is_near = nearness >= _nearness_by_chance(entries)
    nearest = list(islice(_nearest(entries, query, ids[is_near], nearness[is_near]), query.limit))
    by_id = entries.in_bulk(nearest)
    return [by_id[pk] for pk in nearest if pk in by_id]


def _nearness_by_chance(entries: Entries) -> float:
    """What the nearest of that many unrelated entries would have: from 0.15 to 0.25."""
    count = max(entries.values("pk")[:_MOST_COUNTED].count(), _FEWEST_COUNTED)
    return _SPREAD_OF_THE_UNRELATED * math.sqrt(2 * math.log(count))


def search_by_meaning(caller: Caller, query: Query) -> list[tuple[SearchEntry, float]]:
    """Blueprints, best first, each with a score from 0 to 1."""
    is_sentence = len(query.words) >= _WORDS_IN_A_SENTENCE
    query = replace(query, kind="blueprint", sort="", cursor="", forgiving=not is_sentence)
    ids, nearness = _index.similarities(embed(query.q))
    entries = entries_passing(filters_of(caller, query))
    by_words = search(caller, query)
    nearest_ids = list(islice(_nearest(entries, query, ids, nearness), 2 * query.limit))
    candidates = {entry.pk: entry for entry in by_words.entries} | entries.in_bulk(nearest_ids)
    keywords = _Keywords(by_words.corrected or query.q)
    scores = {
        entry: _score(entry, keywords, _nearness_of(entry, ids, nearness))
        for entry in candidates.values()
    }
    best_first = sorted(scores, key=lambda entry: (-scores[entry], entry.pk))
    return [(entry, scores[entry]) for entry in best_first[: query.limit]]


class _Keywords:
    def __init__(self, text: str) -> None:
        self._words = fold(text).split()
        self.exact_name = "-".join(self._words)
        self.loose_name = needle(Place.WHOLE_NAME, "".join(words_of(" ".join(self._words))))
        self._stems = {
            word: needle(Place.ABOUT, "".join(words_of(word)))
            for word in self._words
            if len(word) > 2
        }

    def share_in(self, entry: SearchEntry) -> float:
        found = sum(word in entry.text or stem in entry.stems for word, stem in self._stems.items())
        return found / max(len(self._words), 1)


def _nearness_of(entry: SearchEntry, ids: NDArray[np.int64], nearness: Vector) -> float:
    """From 0 to 1. It is 0 for an entry that has no vector."""
    position = np.searchsorted(ids, entry.pk)
    if position == len(ids) or ids[position] != entry.pk:
        return 0
    return min(max(float(nearness[position]), 0), 1)


def _score(entry: SearchEntry, keywords: _Keywords, nearness: float) -> float:
    if keywords.exact_name in (entry.name, entry.full_name):
        return 1.0
    if keywords.loose_name in entry.stems:
        return 0.99
    return round((1 - KEYWORD_WEIGHT) * nearness + KEYWORD_WEIGHT * keywords.share_in(entry), 4)


def _nearest(
    entries: Entries, query: Query, ids: NDArray[np.int64], nearness: Vector
) -> Iterator[int]:
    """The ids of those entries, nearest first."""
    if query.tool or query.server or query.tag or query.verified:
        matching = list(entries.values_list("pk", flat=True)[: FEW_ENOUGH_TO_LIST + 1])
        if len(matching) <= FEW_ENOUGH_TO_LIST:
            kept = np.isin(ids, matching)
            ids, nearness = ids[kept], nearness[kept]
    asked = 0
    for wanted in ROUNDS:
        if asked >= len(ids):
            return
        top = np.argpartition(-nearness, min(wanted, len(ids)) - 1)[:wanted]
        nearest_first = top[np.argsort(-nearness[top], kind="stable")]
        candidates = ids[nearest_first].tolist()[asked:]
        visible = set(entries.filter(pk__in=candidates).values_list("pk", flat=True))
        yield from (pk for pk in candidates if pk in visible)
        asked = wanted
