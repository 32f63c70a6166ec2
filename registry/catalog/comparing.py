"""What differs between two versions, with what a reviewer must not miss first."""

import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO

from conformance.kinds import parse_manifest
from conformance.limits import MIB
from conformance.system.git import run_git
from registry.catalog.highlighting import as_text, revealed
from registry.models import Version
from registry.versions.contents import Content, contents_of, open_each, powers_of

MOST_FILES = 30
_MOST_NAMED = 300
MOST_LINES = 1500  # on the whole page
LONG_LINE = 500
MOST_ITEMS = 30
_MOST_BYTES = 6 * MIB  # of each version, on the whole page
_DIFF_HEADER_LINES = 4
_HOST = re.compile(rb"(?:https?|wss?)://([A-Za-z0-9][A-Za-z0-9.-]{0,200}[A-Za-z0-9])")
_KINDS = {"+": "added", "-": "removed", "@": "hunk"}


class _UnreadFile(bytes):
    """Stands for a file that is over the limits. It holds only a URL for each host in the file.

    It is `bytes` because `changed_files` promises its callers pairs of bytes.
    """


@dataclass(frozen=True)
class Concern:
    title: str
    items: list[str]


@dataclass(frozen=True)
class FileDiff:
    name: str
    change: str
    lines: list[tuple[str, str]]  # each one's kind and text
    note: str = ""


def concerns(
    old: Version | None, new: Version, changed: dict[str, tuple[bytes, bytes]]
) -> Iterator[Concern]:
    """With no old version, all that the new one does is new."""
    old_powers = powers_of(old) if old else {}
    new_powers = powers_of(new)
    old_prompts = _prompts(old) if old else []

    by_title: dict[str, list[str]] = {}
    for label, powers in new_powers.items():
        by_title[f"{label}: new"] = _without(powers, old_powers.get(label, ()))
    if old:
        by_title["Changed files that it runs"] = _files_that_run(changed, new_powers)
    by_title["New hosts"] = _new_hosts(changed)
    by_title |= _changes_of_origin(old, new)
    # A hook that is removed may have been a guard.
    for label, powers in old_powers.items():
        by_title[f"{label}: gone"] = _without(powers, new_powers.get(label, ()))
    by_title["New prompt text"] = _without(_prompts(new), old_prompts)

    for title, items in by_title.items():
        if items:
            yield Concern(title, _abridged(items))


def _files_that_run(
    changed: dict[str, tuple[bytes, bytes]], powers: dict[str, list[str]]
) -> list[str]:
    commands = "\n".join(chain.from_iterable(powers.values()))
    return [name for name, (_, after) in changed.items() if after and _is_run(name, commands)]


def _new_hosts(changed: dict[str, tuple[bytes, bytes]]) -> list[str]:
    old_hosts: set[str] = set()
    new_hosts: set[str] = set()
    for before, after in changed.values():
        old_hosts |= _hosts_in(before)
        new_hosts |= _hosts_in(after)
    return sorted(new_hosts - old_hosts)


def _changes_of_origin(old: Version | None, new: Version) -> dict[str, list[str]]:
    """The concerns about who signed and published it, by title."""
    if old is None:
        return {"Signer": [f"{new.signer}, published by {new.publisher}"]}
    by_title = {}
    if not new.signer.follows(old.signer):
        by_title["New signer"] = [f"Now {new.signer}", f"Before, {old.signer}"]
    if new.publisher != old.publisher:
        by_title["New publisher"] = [f"Now {new.publisher}; before, {old.publisher}"]
    if old.manifest_signature_text and not new.manifest_signature_text:
        by_title["No longer has a manifest signature"] = ["Only its bundle is signed."]
    return by_title


def _abridged(items: list[str]) -> list[str]:
    shown = [_cut(item, 4000) for item in items[:MOST_ITEMS]]
    if len(items) > MOST_ITEMS:
        shown.append(f"and {len(items) - MOST_ITEMS} more")
    return shown


def _hosts_in(data: bytes) -> set[str]:
    without_nuls = data.replace(b"\0", b"")  # so that hosts are found in UTF-16 too
    return {host.decode().lower() for host in _HOST.findall(without_nuls)}


def _without(items: list[str], excluded: Iterable[str]) -> list[str]:
    excluded = set(excluded)
    return [item for item in items if item not in excluded]


def _is_run(name: str, commands: str) -> bool:
    """Whether a command names it. One that starts with a prompt's path is only in that prompt."""
    if name not in commands:
        return False
    return bool(re.search(rf"(?m)(^|[\s/\"']){re.escape(name)}($|[\s\"';])", commands))


def _prompts(version: Version) -> list[str]:
    return [f"{where}: {text}" for where, text in parse_manifest(version.manifest).prompts]


def comparison(old: Version | None, new: Version) -> dict[str, object]:
    """For the template catalog/changes.html."""
    if new.is_quarantined or (old and old.is_quarantined):
        return {}
    changed = changed_files(contents_of(old) if old else {}, contents_of(new))
    return {
        "concerns": list(concerns(old, new, changed)),
        "diffs": list(islice(file_diffs(changed), _MOST_NAMED)),
        "differing": len(changed),
    }


def changed_files(
    old: dict[str, Content], new: dict[str, Content]
) -> dict[str, tuple[bytes, bytes]]:
    """Each file that differs, with its content before and after. A missing file is empty."""
    unchanged = {name for name in old.keys() & new.keys() if old[name].sha256 == new[name].sha256}
    names = [name for name in new | old if name not in unchanged]
    names.sort(key=lambda name: name.endswith((".md", ".txt")))  # if not all fit, code comes first
    before, after = _read(old, names), _read(new, names)
    return {name: (before.get(name, b""), after.get(name, b"")) for name in names}


def _read(contents: dict[str, Content], names: list[str]) -> dict[str, bytes]:
    wanted = {name: contents[name] for name in names if name in contents}
    shown = names[:MOST_FILES]
    bytes_left = _MOST_BYTES
    files = {}
    for name, size, file in open_each(wanted):
        if name in shown and size <= bytes_left:
            files[name] = file.read()
            bytes_left -= size
        else:
            files[name] = _scan_for_hosts(file)
    return files


def _scan_for_hosts(file: IO[bytes]) -> _UnreadFile:
    hosts: set[str] = set()
    overlap = b""  # a URL may span two chunks
    while len(hosts) < 1000 and (chunk := file.read(MIB)):
        hosts |= _hosts_in(overlap + chunk)
        overlap = chunk[-500:]
    urls = "".join(f"http://{host} " for host in hosts)
    return _UnreadFile(urls.encode() + b" ")  # never empty, which would mean a missing file


def file_diffs(changed: dict[str, tuple[bytes, bytes]]) -> Iterator[FileDiff]:
    lines_left = MOST_LINES
    for index, (name, (before, after)) in enumerate(changed.items()):
        change = _change(was_there=bool(before), is_there=bool(after))
        if index >= MOST_FILES:
            yield FileDiff(name, change, [], "Not compared: there are too many files.")
            continue
        if isinstance(before, _UnreadFile) or isinstance(after, _UnreadFile):
            yield FileDiff(name, change, [], "Not compared: it is too large. See its source.")
            continue
        old_text, new_text = as_text(before), as_text(after)
        if old_text is None or new_text is None:
            yield FileDiff(name, change, [], "It is not text.")
            continue
        lines, note = _diff(old_text, new_text, max(lines_left, 100))
        lines_left -= len(lines)
        yield FileDiff(name, change, lines, note)


def _change(*, was_there: bool, is_there: bool) -> str:
    if not is_there:
        return "removed"
    return "changed" if was_there else "added"


def _diff(old: str, new: str, most_lines: int) -> tuple[list[tuple[str, str]], str]:
    """The diff's lines, and a note if it is incomplete.

    It uses git, because difflib takes minutes on megabytes.
    """
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("old", old), ("new", new)):
            Path(folder, name).write_text(_with_short_lines(text), encoding="utf-8")
        try:
            output = run_git(
                Path(folder), "diff", "--no-index", "--text", "old", "new", ok=(0, 1), seconds=3
            )
        except subprocess.TimeoutExpired:
            return [], "It changed too much to compare. See its source."
    pieces = output.decode(errors="replace").split("\n", _DIFF_HEADER_LINES + most_lines)
    lines = pieces[_DIFF_HEADER_LINES:]
    overflow = lines.pop() if lines else ""
    note = "More has changed than fits here. See its source." if overflow else ""
    shown = [
        (_KINDS.get(line[:1], ""), _cut(line, 4 * LONG_LINE))
        for line in lines
        if not line.startswith("\\")  # git's "\ No newline at end of file"
    ]
    return shown, note


def _with_short_lines(text: str) -> str:
    """Minified code is one line, which would differ as a whole."""
    return "\n".join(
        line.replace(";", ";\n").replace("}", "}\n") if len(line) > LONG_LINE else line
        for line in text.split("\n")
    )


def _cut(text: str, most: int) -> str:
    if len(text) <= most:
        return revealed(text)
    return f"{revealed(text[:most])} … ({len(text) - most:,} more characters)"
