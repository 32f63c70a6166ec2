"""What differs between two versions, with what a reviewer must not miss first."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from conformance.kinds import parse_manifest
from conformance.system.git import run_git
from registry.catalog.highlighting import as_text, revealed
from registry.models import Version
from registry.versions.contents import Content, demands_of, read_all

MOST_FILES = 30
MOST_LINES = 1500  # on the whole page
LONG_LINE = 500
MOST_ITEMS = 30
_HOST = re.compile(rb"(?:https?|wss?)://([A-Za-z0-9][A-Za-z0-9.-]{0,200}[A-Za-z0-9])")
_KINDS = {"+": "added", "-": "removed", "@": "hunk"}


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
    old: Version, new: Version, changed: dict[str, tuple[bytes, bytes]]
) -> Iterator[Concern]:
    before, after = parse_manifest(old.manifest), parse_manifest(new.manifest)
    hosts = [
        {host.decode().lower() for pair in changed.values() for host in _HOST.findall(pair[side])}
        for side in (0, 1)
    ]
    found = {"New hosts": sorted(hosts[1] - hosts[0])}
    old_demands = demands_of(old)
    for label, values in demands_of(new).items():
        known = set(old_demands.get(label, ()))
        found[f"{label}: new"] = [value for value in values if value not in known]
    old_prompts = set(before.prompts)
    found["New prompt text"] = [
        f"{where}: {text}" for where, text in after.prompts if (where, text) not in old_prompts
    ]
    if not new.signer.is_same_as(old.signer):
        found["New signer"] = [f"Now {new.signer}", f"Before, {old.signer}"]
    if new.publisher != old.publisher:
        found["New publisher"] = [f"Now {new.publisher}; before, {old.publisher}"]
    if old.manifest_signature_text and not new.manifest_signature_text:
        found["No longer has a manifest signature"] = ["Only its bundle is signed."]
    for title, items in found.items():
        rest = [f"and {len(items) - MOST_ITEMS} more"] if len(items) > MOST_ITEMS else []
        if items:
            yield Concern(title, [_cut(item, 4000) for item in items[:MOST_ITEMS]] + rest)


def changed_files(
    old: dict[str, Content], new: dict[str, Content]
) -> dict[str, tuple[bytes, bytes]]:
    names = [n for n in new | old if n not in old or n not in new or old[n].sha256 != new[n].sha256]
    before, after = (read_all({n: side[n] for n in names if n in side}) for side in (old, new))
    return {name: (before.get(name, b""), after.get(name, b"")) for name in names}


def file_diffs(changed: dict[str, tuple[bytes, bytes]]) -> Iterator[FileDiff]:
    room = MOST_LINES
    for index, (name, (before, after)) in enumerate(changed.items()):
        change = "changed" if before and after else "added" if after else "removed"
        if index >= MOST_FILES:
            yield FileDiff(name, change, [], "Not compared: there are too many files.")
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
