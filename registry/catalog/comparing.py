"""What differs between two versions, with what a reviewer must not miss first."""

import re
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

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
_HOST = re.compile(rb"(?:https?|wss?)://([A-Za-z0-9][A-Za-z0-9.-]{0,200}[A-Za-z0-9])")
_KINDS = {"+": "added", "-": "removed", "@": "hunk"}


class _OnlyHosts(bytes):
    """Stands for a file that is not compared, and has the hosts that it names."""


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
    hosts = [
        {host for pair in changed.values() for host in _hosts_in(pair[side])} for side in (0, 1)
    ]
    before, after = powers_of(old) if old else {}, powers_of(new)
    found = {f"{label}: new": _lacking(before.get(label, ()), after[label]) for label in after}
    commands = "\n".join(chain.from_iterable(after.values()))
    found["Changed files that it runs"] = [
        name for name, sides in changed.items() if old and sides[1] and _is_run(name, commands)
    ]
    found["New hosts"] = sorted(hosts[1] - hosts[0])
    if old is None:
        found["Signer"] = [f"{new.signer}, published by {new.publisher}"]
    elif not new.signer.follows(old.signer):
        found["New signer"] = [f"Now {new.signer}", f"Before, {old.signer}"]
    if old and new.publisher != old.publisher:
        found["New publisher"] = [f"Now {new.publisher}; before, {old.publisher}"]
    if old and old.manifest_signature_text and not new.manifest_signature_text:
        found["No longer has a manifest signature"] = ["Only its bundle is signed."]
    # A hook that goes may have been a guard.
    found |= {f"{label}: gone": _lacking(after.get(label, ()), before[label]) for label in before}
    found["New prompt text"] = _lacking(_prompts(old) if old else (), _prompts(new))
    for title, items in found.items():
        rest = [f"and {len(items) - MOST_ITEMS} more"] if len(items) > MOST_ITEMS else []
        if items:
            yield Concern(title, [_cut(item, 4000) for item in items[:MOST_ITEMS]] + rest)


def _hosts_in(data: bytes) -> set[str]:
    return {host.decode().lower() for host in _HOST.findall(data.replace(b"\0", b""))}  # UTF-16


def _lacking(known: Iterable[str], items: list[str]) -> list[str]:
    known = set(known)
    return [each for each in items if each not in known]


def _is_run(name: str, commands: str) -> bool:
    """Whether a command names it. One that starts with a prompt's path is only in that prompt."""
    return name in commands and bool(
        re.search(rf"(?m)(^|[\s/\"']){re.escape(name)}($|[\s\"';])", commands)
    )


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
    names = [n for n in new | old if n not in old or n not in new or old[n].sha256 != new[n].sha256]
    names.sort(key=lambda name: name.endswith((".md", ".txt")))  # if not all fit, code comes first
    before, after = (_read(side, names) for side in (old, new))
    return {name: (before.get(name, b""), after.get(name, b"")) for name in names}


def _read(contents: dict[str, Content], names: list[str]) -> dict[str, bytes]:
    found, shown, room = {}, names[:MOST_FILES], _MOST_BYTES
    for name, size, file in open_each({n: contents[n] for n in names if n in contents}):
        if name in shown and size <= room:
            found[name], room = file.read(), room - size
            continue
        hosts, end = set[str](), b""
        while len(hosts) < 1000 and (piece := file.read(MIB)):
            hosts, end = hosts | _hosts_in(end + piece), piece[-500:]
        found[name] = _OnlyHosts("".join(f"http://{host} " for host in hosts).encode() + b" ")
    return found


def file_diffs(changed: dict[str, tuple[bytes, bytes]]) -> Iterator[FileDiff]:
    room = MOST_LINES
    for index, (name, (before, after)) in enumerate(changed.items()):
        change = "changed" if before and after else "added" if after else "removed"
        if index >= MOST_FILES:
            yield FileDiff(name, change, [], "Not compared: there are too many files.")
        elif _OnlyHosts in (type(before), type(after)):
            yield FileDiff(name, change, [], "Not compared: it is too large. See its source.")
        elif (old := as_text(before)) is None or (new := as_text(after)) is None:
            yield FileDiff(name, change, [], "It is not text.")
        else:
            lines, note = _diff(old, new, max(room, 100))
            room -= len(lines)
            yield FileDiff(name, change, lines, note)


def _diff(old: str, new: str, most_lines: int) -> tuple[list[tuple[str, str]], str]:
    """git, because difflib takes minutes on megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("old", old), ("new", new)):
            Path(folder, name).write_text(_with_short_lines(text), encoding="utf-8")
        try:
            output = run_git(
                Path(folder), "diff", "--no-index", "--text", "old", "new", ok=(0, 1), seconds=3
            )
        except subprocess.TimeoutExpired:
            return [], "It changed too much to compare. See its source."
    lines = output.decode(errors="replace").split("\n", most_lines + 4)[4:]
    note = "More has changed than fits here. See its source." if lines and lines.pop() else ""
    return [(_KINDS.get(x[:1], ""), _cut(x, 4 * LONG_LINE)) for x in lines if x[:1] != "\\"], note


def _with_short_lines(text: str) -> str:
    """Minified code is one line, which would differ as a whole."""
    return "\n".join(
        line.replace(";", ";\n").replace("}", "}\n") if len(line) > LONG_LINE else line
        for line in text.split("\n")
    )


def _cut(text: str, most: int) -> str:
    return revealed(text[:most]) + (
        f" … ({len(text) - most:,} more characters)" if text[most:] else ""
    )
