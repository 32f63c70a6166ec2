"""The files that differ between two versions: a first look at many, or one of them in full."""

import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from conformance.errors import Code, Refusal
from conformance.limits import MIB
from registry.catalog.line_diffs import Row, Side, notes_on, rows_between
from registry.versions.contents import Content, open_each
from registry.versions.differences import FileRole, role_of

Contents = Mapping[str, Content]

MOST_FILES = 30  # whose lines are on one page
MOST_LINES = 1500
_MOST_CHARACTERS = 300_000
_MOST_LINES_OF_ONE = 400
_LARGEST_AT_FIRST = 6 * MIB  # of each version, on the whole page
_HOST = re.compile(rb"(?:https?|wss?)://([A-Za-z0-9][A-Za-z0-9.-]{0,200}[A-Za-z0-9])")
_MOST_HOSTS = 10_000


@dataclass
class ChangedFile:
    name: str
    change: str  # added, removed or changed
    notes: list[str]
    rows: list[Row] = field(default_factory=list)
    is_complete: bool = False


def names_that_differ(old: Contents, new: Contents) -> list[str]:
    """Code first, then prompts, then the rest."""

    def differs(name: str) -> bool:
        if name not in old or name not in new:
            return True
        before, after = old[name], new[name]
        return (before.sha256, before.is_executable) != (after.sha256, after.is_executable)

    def place(name: str) -> FileRole:
        if name.endswith(("manifest.json", "/plugin.json")):  # every version changes these
            return FileRole.FOR_PEOPLE
        is_executable = any(side[name].is_executable for side in (old, new) if name in side)
        return role_of(name, is_executable=is_executable)

    return sorted(filter(differs, {**new, **old}), key=place)


def _described(name: str, old: Contents, new: Contents) -> ChangedFile:
    before, after = old.get(name), new.get(name)
    was_executable = bool(before and before.is_executable)
    notes = []
    if after and after.is_executable != was_executable:
        notes.append(
            "It is now executable." if after.is_executable else "It is no longer executable."
        )
    if before is None:
        return ChangedFile(name, "added", notes)
    if after is None:
        return ChangedFile(name, "removed", notes)
    return ChangedFile(name, "changed", notes, is_complete=before.sha256 == after.sha256)


def first_look(
    old: Contents, new: Contents, names: list[str], listed: list[str]
) -> tuple[list[ChangedFile], list[str]]:
    """The listed files, with as many lines as fit a page, and the hosts that are new in `names`."""
    files = [_described(name, old, new) for name in listed]
    opened = [file.name for file in files if not file.is_complete][:MOST_FILES]
    with tempfile.TemporaryDirectory() as folder:
        old_sides, old_hosts = _read(old, names, opened, Path(folder, "old"))
        new_sides, new_hosts = _read(new, names, opened, Path(folder, "new"))
        lines_left, characters_left = MOST_LINES, _MOST_CHARACTERS
        for file in files:
            name = file.name
            is_at_hand = (name in old, name in new) == (name in old_sides, name in new_sides)
            if not is_at_hand:
                continue
            before, after = old_sides.get(name), new_sides.get(name)
            file.notes += notes_on(before, after)
            with suppress(subprocess.TimeoutExpired):
                rows = rows_between(before, after, seconds=3)
                most_lines = min(lines_left, _MOST_LINES_OF_ONE)
                file.rows, file.is_complete = _take(rows, most_lines, characters_left)
            lines_left -= len(file.rows)
            characters_left -= sum(row.size for row in file.rows)
    return files, sorted(new_hosts - old_hosts)


def _take(rows: Iterator[Row], most_lines: int, most_characters: int) -> tuple[list[Row], bool]:
    """The first ones, and whether those are all."""
    taken: list[Row] = []
    for row in rows:
        most_characters -= row.size
        if len(taken) >= most_lines or most_characters < 0:
            return taken, False
        taken.append(row)
    return taken, True


def _read(
    contents: Contents, names: list[str], opened: list[str], folder: Path
) -> tuple[dict[str, Side], set[str]]:
    """It saves those of `opened` that fit, and finds the hosts in all, in one pass."""
    folder.mkdir()
    wanted = {name: contents[name] for name in names if name in contents}
    sides: dict[str, Side] = {}
    hosts: set[str] = set()
    room = _LARGEST_AT_FIRST
    for name, size, file in open_each(wanted):
        if name not in opened or size > room:
            _add_hosts(file, hosts)
            continue
        room -= size
        sides[name] = Side.save(file, folder / str(len(sides)))
        with sides[name].path.open("rb") as saved:
            _add_hosts(saved, hosts)
    return sides, hosts


def _add_hosts(file: IO[bytes], hosts: set[str]) -> None:
    overlap = b""  # a URL may span two chunks
    for chunk in iter(partial(file.read, MIB), b""):
        if len(hosts) >= _MOST_HOSTS:
            return
        without_nuls = (overlap + chunk).replace(b"\0", b"")  # so that UTF-16 is searched too
        hosts.update(host.decode().lower() for host in _HOST.findall(without_nuls))
        overlap = chunk[-500:]


def in_full(old: Contents, new: Contents, name: str, page: int) -> ChangedFile:
    """One page of its rows, counted from 1. It is complete if no page follows."""
    if name not in old and name not in new:
        raise Refusal(Code.NOT_FOUND, "there is no such file")
    file = _described(name, old, new)
    with tempfile.TemporaryDirectory() as folder:
        before, after = _side(old, name, Path(folder, "old")), _side(new, name, Path(folder, "new"))
        file.notes += notes_on(before, after)
        try:
            file.rows, file.is_complete = _page_of(rows_between(before, after), page)
        except subprocess.TimeoutExpired:
            raise Refusal(
                Code.UNAVAILABLE, "It changed too much to compare. See its source."
            ) from None
    return file


def _side(contents: Contents, name: str, path: Path) -> Side | None:
    if name not in contents:
        return None
    [side] = [Side.save(file, path) for _, _, file in open_each({name: contents[name]})]
    return side


def _page_of(rows: Iterable[Row], wanted: int) -> tuple[list[Row], bool]:
    page, lines, characters = 1, 0, 0
    taken: list[Row] = []
    for row in rows:
        if lines >= MOST_LINES or characters >= _MOST_CHARACTERS:
            page, lines, characters = page + 1, 0, 0
        if page > wanted:
            return taken, False
        lines += 1
        characters += row.size
        if page == wanted:
            taken.append(row)
    return taken, True
