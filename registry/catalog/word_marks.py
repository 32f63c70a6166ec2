"""Which words differ between a line and the one that takes its place."""

import re
import tempfile
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path

from conformance.system.git import run_git

Span = tuple[int, int]

_WORD = re.compile(r"\w+|\s+|.", re.DOTALL)
_PHRASE = re.compile(r"[^;{}.]{20,400}[;{}.]|.{1,20}[^;{}.]{0,380}[;{}.]?", re.DOTALL)
_LONGEST_BY_WORDS = 20_000
_MOST_FOR_DIFFLIB = 400  # its time grows with the square, and git takes 3 ms to start
_HUNK = re.compile(rb"(?m)^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@")


def changed_spans(old: str, new: str) -> tuple[list[Span], list[Span]]:
    """In each of the two, the stretches that the other lacks."""
    start, end = _common_ends(old, new)
    old_middle, new_middle = old[start : len(old) - end], new[start : len(new) - end]
    is_long = max(len(old_middle), len(new_middle)) > _LONGEST_BY_WORDS
    token = _PHRASE if is_long else _WORD
    old_tokens, new_tokens = token.findall(old_middle), token.findall(new_middle)
    old_offsets = list(accumulate(map(len, old_tokens), initial=start))
    new_offsets = list(accumulate(map(len, new_tokens), initial=start))
    old_spans, new_spans = [], []
    for (old_from, old_to), (new_from, new_to) in _differing(old_tokens, new_tokens):
        old_spans.append((old_offsets[old_from], old_offsets[old_to]))
        new_spans.append((new_offsets[new_from], new_offsets[new_to]))
    return old_spans, new_spans


def _common_ends(old: str, new: str) -> tuple[int, int]:
    """How many characters they share at the start and at the end, in whole words."""
    start = _shared_length(old, new)
    start -= _word_length_before(old, start)
    old_rest, new_rest = old[start:][::-1], new[start:][::-1]
    end = _shared_length(old_rest, new_rest)
    return start, end - _word_length_before(old_rest, end)


def _shared_length(one: str, other: str) -> int:
    """By bisection, since a line can be megabytes long."""
    low, high = 0, min(len(one), len(other))
    while low < high:
        middle = (low + high + 1) // 2
        if one[low:middle] == other[low:middle]:
            low = middle
        else:
            high = middle - 1
    return low


def _word_length_before(text: str, offset: int) -> int:
    word = re.search(r"\w*\Z", text[max(offset - 40, 0) : offset])
    return len(word[0]) if word else 0


def _differing(old: list[str], new: list[str]) -> Iterator[tuple[Span, Span]]:
    if max(len(old), len(new)) > _MOST_FOR_DIFFLIB:
        yield from _differing_by_git(old, new)
        return
    matcher = SequenceMatcher(None, old, new, autojunk=False)
    for tag, old_from, old_to, new_from, new_to in matcher.get_opcodes():
        if tag != "equal":
            yield (old_from, old_to), (new_from, new_to)


def _differing_by_git(old: list[str], new: list[str]) -> Iterator[tuple[Span, Span]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, tokens in (("old", old), ("new", new)):
            with Path(folder, name).open(
                "w", encoding="utf-8", errors="replace", newline=""
            ) as file:
                file.writelines(f"{token}\n" for token in tokens)
        arguments = ("diff", "--no-index", "--text", "--unified=0", "old", "new")
        output = run_git(Path(folder), *arguments, ok=(0, 1), seconds=30)
    for hunk in _HUNK.finditer(output):
        yield _span(hunk[1], hunk[2]), _span(hunk[3], hunk[4])


def _span(first_line: bytes, count: bytes | None) -> Span:
    """git counts from 1, and names an empty stretch by the line before it."""
    length = 1 if count is None else int(count)
    start = int(first_line) - 1 if length else int(first_line)
    return start, start + length
