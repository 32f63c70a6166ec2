"""One file's change as rows to show. Both sides stay on the disk, so their size does not matter."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import IO, Literal, NamedTuple

from conformance.limits import MIB
from conformance.system.git import run_git
from registry.catalog.highlighting import as_text, revealed
from registry.catalog.word_marks import Span, changed_spans

_LONGEST_LINE = 6 * MIB  # a longer one is read in pieces
_LONGEST_ROW = 20_000
_KEPT_AROUND_A_FOLD = 300
_MOST_PAIRED = 400
_MOST_LINES_FOR_GIT = 1_000_000  # it takes some 100 bytes for each
_OTHER_ENCODINGS = (b"\xff\xfe", b"\xfe\xff")
_HUNK = re.compile(rb"@@ -(\d+)(?:,\d+)? \+(\d+)(?:,\d+)? @@")

_Kind = Literal["", "added", "removed", "hunk"]


class Piece(NamedTuple):
    style: Literal["plain", "marked", "fold"]
    text: str


@dataclass(frozen=True)
class Row:
    kind: _Kind
    number: int | None  # None where a line goes on from the row before
    size: int
    pieces: Callable[[], list[Piece]]  # marking is slow, so only rows that are shown are asked


@dataclass(frozen=True)
class Side:
    """A file as it is in one version."""

    path: Path
    size: int
    is_text: bool
    is_utf_8: bool
    lines: int
    crlf_lines: int
    ends_with_a_newline: bool

    @classmethod
    def save(cls, file: IO[bytes], path: Path) -> "Side":
        start = file.read(8000)
        is_utf_8 = not start.startswith(_OTHER_ENCODINGS)
        chunks: Iterator[bytes] = chain([start], iter(partial(file.read, MIB), b""))
        size = lines = crlf_lines = 0
        last_byte = b""
        with path.open("wb") as saved:
            for chunk in filter(None, chunks):
                saved.write(chunk)
                size += len(chunk)
                lines += chunk.count(b"\n")
                crlf_lines += (last_byte + chunk).count(b"\r\n")
                last_byte = chunk[-1:]
        is_text = as_text(start) is not None
        if not is_utf_8 and size <= _LONGEST_LINE:
            text = as_text(path.read_bytes())
            is_text = text is not None
            path.write_bytes((text or "").encode(errors="replace"))
        return cls(path, size, is_text, is_utf_8, lines, crlf_lines, last_byte == b"\n")


def notes_on(old: Side | None, new: Side | None) -> list[str]:
    """What has changed and does not show in its lines."""
    sides = [side for side in (old, new) if side]
    if not all(side.is_text for side in sides):
        sizes = " to ".join(f"{side.size:,}" for side in sides)
        return [f"It is not text: {sizes} bytes."]
    if not any(side.size for side in sides):
        return ["It is empty."]
    if old is None or new is None or not (old.size and new.size):
        return []
    if not (old.is_utf_8 and new.is_utf_8):
        encodings = ["UTF-8" if side.is_utf_8 else "UTF-16 or UTF-32" for side in sides]
        return [f"It was saved as {encodings[0]}, and is now saved as {encodings[1]}."]
    notes = []
    is_all_crlf = all(side.crlf_lines == side.lines for side in sides)
    if (old.crlf_lines or new.crlf_lines) and not is_all_crlf:
        notes.append(f"Its line ends were {_line_ends(old)}, and are now {_line_ends(new)}.")
    if old.ends_with_a_newline != new.ends_with_a_newline:
        change = "added" if new.ends_with_a_newline else "removed"
        notes.append(f"The newline at its end was {change}.")
    return notes


def _line_ends(side: Side) -> str:
    if side.crlf_lines == 0:
        return "LF"
    if side.crlf_lines == side.lines:
        return "CRLF"
    return f"mixed ({side.crlf_lines:,} of {side.lines:,} are CRLF)"


class _Line(NamedTuple):
    kind: _Kind
    number: int | None
    text: str


def rows_between(old: Side | None, new: Side | None, seconds: int = 30) -> Iterator[Row]:
    """Raises subprocess.TimeoutExpired."""
    old, new = (side if side and side.is_text else None for side in (old, new))
    if old and new and max(old.lines, new.lines) <= _MOST_LINES_FOR_GIT:
        lines = _lines_of_diff(old, new, seconds)
    else:
        lines = chain(_whole("removed", old), _whole("added", new))
    for removed, added, after in _blocks(lines):
        marks = [cache(partial(_marks, *pair)) for pair in zip(removed, added, strict=False)]
        for side, block in enumerate((removed, added)):
            for index, line in enumerate(block):
                yield from _rows(line, partial(_side_of, marks[index : index + 1], side))
        if after:
            yield from _rows(after, list)


def _raw_lines(path: Path) -> Iterator[tuple[bytes, bool]]:
    """Each line or piece of one, and whether it starts a line."""
    starts_a_line = True
    with path.open("rb") as file:
        for raw in iter(partial(file.readline, _LONGEST_LINE), b""):
            yield raw, starts_a_line
            starts_a_line = raw.endswith(b"\n")


def _text_of(raw: bytes) -> str:
    return raw.removesuffix(b"\r\n").removesuffix(b"\n").decode(errors="backslashreplace")


def _whole(kind: _Kind, side: Side | None) -> Iterator[_Line]:
    if side is None:
        return
    number = 0
    for raw, starts_a_line in _raw_lines(side.path):
        number += starts_a_line
        yield _Line(kind, number if starts_a_line else None, _text_of(raw))


def _lines_of_diff(old: Side, new: Side, seconds: int) -> Iterator[_Line]:
    """It uses git, because difflib takes minutes on megabytes."""
    output = new.path.with_suffix(".diff")
    options = ("--no-index", "--text", "--ignore-cr-at-eol", f"--output={output}")
    run_git(
        output.parent, "diff", *options, str(old.path), str(new.path), ok=(0, 1), seconds=seconds
    )
    kind: _Kind | None = None  # None in git's header
    old_number = new_number = 0
    for raw, starts_a_line in _raw_lines(output):
        if not starts_a_line:
            yield _Line(kind or "", None, _text_of(raw))
        elif hunk := _HUNK.match(raw):
            kind, old_number, new_number = "hunk", int(hunk[1]), int(hunk[2])
            yield _Line(kind, None, hunk[0].decode())
        elif kind is None or raw.startswith(b"\\"):  # "\ No newline at end of file"
            continue
        elif raw.startswith(b"-"):
            kind = "removed"
            yield _Line(kind, old_number, _text_of(raw[1:]))
            old_number += 1
        else:
            kind = "added" if raw.startswith(b"+") else ""
            yield _Line(kind, new_number, _text_of(raw[1:]))
            new_number += 1
            old_number += kind == ""


def _blocks(lines: Iterator[_Line]) -> Iterator[tuple[list[_Line], list[_Line], _Line | None]]:
    """Lines that are removed, those that are added in their place, and the next that is neither."""
    removed: list[_Line] = []
    added: list[_Line] = []
    size = 0
    for line in lines:
        is_a_change = line.kind in ("removed", "added")
        if is_a_change:
            (removed if line.kind == "removed" else added).append(line)
            size += len(line.text)
        is_full = len(removed) + len(added) >= _MOST_PAIRED or size > 2 * _LONGEST_LINE
        if is_full or not is_a_change:
            yield removed, added, None if is_a_change else line
            removed, added, size = [], [], 0
    yield removed, added, None


def _marks(removed: _Line, added: _Line) -> tuple[list[Span], list[Span]] | None:
    """None for lines that have too little in common for marks to help."""
    old_spans, new_spans = changed_spans(removed.text, added.text)
    kept = len(added.text) - sum(end - start for start, end in new_spans)
    if kept < 0.3 * min(len(removed.text), len(added.text)):
        return None
    return old_spans, new_spans


_Marks = Callable[[], tuple[list[Span], list[Span]] | None]


def _side_of(marks: Sequence[_Marks], side: int) -> list[Span] | None:
    """`marks` is empty for a line that has no counterpart."""
    both = marks[0]() if marks else None
    return both[side] if both else None


def _rows(line: _Line, spans: Callable[[], list[Span] | None]) -> Iterator[Row]:
    """`spans` gives None if all of the line is a change."""
    if len(line.text) <= _LONGEST_ROW:
        yield Row(line.kind, line.number, len(line.text), lambda: list(_pieces(line.text, spans())))
        return
    number = line.number
    row: list[Piece] = []
    size = 0
    for piece in _pieces(line.text, spans()):
        if row and size + len(piece.text) > _LONGEST_ROW:
            yield Row(line.kind, number, size, row.copy)
            number, row, size = None, [], 0
        row.append(piece)
        size += len(piece.text)
    yield Row(line.kind, number, size, row.copy)


def _pieces(text: str, spans: list[Span] | None) -> Iterator[Piece]:
    if spans is None:
        yield from _cut_up("plain", text)
        return
    done = 0
    for start, end in spans:
        yield from _unchanged(text[done:start], folds=len(text) > _LONGEST_ROW)
        yield from _cut_up("marked", text[start:end])
        done = end
    yield from _unchanged(text[done:], folds=len(text) > _LONGEST_ROW)


def _unchanged(text: str, *, folds: bool) -> Iterator[Piece]:
    """Only minified code has lines so long that what has not changed in them is left out."""
    hidden = len(text) - 2 * _KEPT_AROUND_A_FOLD
    if not folds or hidden < 2 * _KEPT_AROUND_A_FOLD:
        yield from _cut_up("plain", text)
        return
    yield from _cut_up("plain", text[:_KEPT_AROUND_A_FOLD])
    yield Piece("fold", f"{hidden:,} unchanged characters")
    yield from _cut_up("plain", text[-_KEPT_AROUND_A_FOLD:])


def _cut_up(style: Literal["plain", "marked"], text: str) -> Iterator[Piece]:
    for start in range(0, len(text), _LONGEST_ROW):
        yield Piece(style, revealed(text[start : start + _LONGEST_ROW]))
