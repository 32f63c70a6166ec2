"""What a folder can do and what it raises, in the form that a registry stores."""

import json
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from hashlib import sha256
from typing import NamedTuple, TypeVar

from conformance.digests import sha256_hex
from conformance.jsontext import JsonError, JsonObject, dump_json, parse_json_bytes
from conformance.limits import MIB
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.parts import ENTRY, Plugin
from conformance.marketplaces.powers.configs import unknown
from conformance.marketplaces.powers.facts import Flag, Power
from conformance.marketplaces.powers.plugins import LABELS, powers_of_plugin
from conformance.marketplaces.powers.power_flags import flags_of_power
from conformance.marketplaces.powers.text_flags import flags_in_file, flags_in_text
from conformance.system.spool import Data

# Raise it whenever a folder would be read differently. Workers then inspect every version again.
FORMAT = 1

PART_HEADINGS = {"commands": "Commands", "agents": "Agents", "skills": "Skills"}

_MOST_FACTS = 20_000
_MOST_TEXT = 8 * MIB
_LONGEST_DESCRIPTION = 2000
_LONGEST_NAME = 200
_LARGEST_WITH_A_VERSION = MIB
_PROCESS_SUFFIXES = (".js", ".mjs", ".cjs", ".ts", ".sh")
_FILES_WITH_LABELS = ("plugin.json", "package.json")

_Fact = TypeVar("_Fact", Power, Flag)


class Part(NamedTuple):
    """A command, an agent or a skill."""

    key: str
    name: str
    path: str
    description: str
    own_name: str = ""  # in its front matter; other agents know a skill by that


@dataclass(frozen=True)
class Inspection:
    powers: list[Power]
    flags: list[Flag]
    parts: list[Part] = field(default_factory=list)
    # By path, the digest of a file once its version number, or else all its labels, are taken out.
    unversioned: dict[str, str] = field(default_factory=dict)
    unlabelled: dict[str, str] = field(default_factory=dict)
    is_off_by_default: bool = False

    def as_text(self) -> str:
        return json.dumps(asdict(self))  # in ASCII, which every database can hold

    @classmethod
    def from_text(cls, text: str) -> "Inspection":
        stored = json.loads(text)
        return cls(
            powers=[Power(*power) for power in stored["powers"]],
            flags=[Flag(*flag) for flag in stored["flags"]],
            parts=[Part(*part) for part in stored["parts"]],
            unversioned=stored["unversioned"],
            unlabelled=stored["unlabelled"],
            is_off_by_default=stored["is_off_by_default"],
        )


def inspect_plugin(plugin: Plugin, version: str = "") -> Inspection:
    powers = powers_of_plugin(plugin)
    inspection = _inspection(powers, parts_of(plugin), plugin.entry, plugin.folder, version)
    return replace(inspection, is_off_by_default=plugin.is_off_by_default)


def parts_of(plugin: Plugin) -> list[Part]:
    parts = []
    for prompt in plugin.prompts:
        if prompt.is_loaded:
            words = prompt.front_matter.text("description")[:_LONGEST_DESCRIPTION].split()
            own_name = prompt.front_matter.text("name")[:_LONGEST_NAME]
            is_at_the_root = prompt.key == "skills" and "/" not in prompt.path
            name = own_name if is_at_the_root and own_name else prompt.name
            parts.append(Part(prompt.key, name, prompt.path, " ".join(words), own_name))
    return parts


def inspect_blueprint(entry: JsonObject, folder: Folder, version: str = "") -> Inspection:
    """For one of Babysitter's."""
    powers = [
        Power("process", "when an agent installs, updates or uses it", path, path)
        for path, file in folder.items()
        if file.executable or path.lower().endswith(_PROCESS_SUFFIXES)
    ]
    return _inspection(powers, [], entry, folder, version)


def _inspection(
    all_powers: Iterable[Power], parts: list[Part], entry: JsonObject, folder: Folder, version: str
) -> Inspection:
    powers, rest = _as_many_as_fit(all_powers)
    if rest:
        powers.append(unknown(ENTRY, f"it has more powers than can be listed: {rest}"))
    flags, rest = _as_many_as_fit(_flags(powers, entry, folder))
    if rest:
        flags.append(Flag("opaque-file", ENTRY, 1, f"it has more flags than can be listed: {rest}"))
    unlabelled = _unlabelled(folder) | {ENTRY: _digest_without_labels(entry)}
    return Inspection(powers, flags, parts, _unversioned(folder, version), unlabelled)


def _as_many_as_fit(facts: Iterable[_Fact]) -> tuple[list[_Fact], str]:
    """Also a count and a digest of the rest, so that a change among those still shows."""
    listed: dict[_Fact, None] = {}
    room, left_out, digest = _MOST_TEXT, 0, sha256()
    for fact in facts:
        if fact in listed:
            continue
        text = dump_json(list(fact))
        if len(listed) < _MOST_FACTS and len(text) <= room:
            listed[fact] = None
            room -= len(text)
        else:
            left_out += 1
            digest.update(text.encode(errors="replace"))
    rest = f"{left_out:,} more, with the SHA-256 {digest.hexdigest()}" if left_out else ""
    return list(listed), rest


def _flags(powers: list[Power], entry: JsonObject, folder: Folder) -> Iterator[Flag]:
    in_files: set[tuple[str, str]] = set()
    for path, file in folder.items():
        for flag in flags_in_file(path, file.data):
            in_files.add((flag.rule, path))
            yield flag
    for flag in flags_in_text(ENTRY, dump_json(entry)):
        in_files.add((flag.rule, ENTRY))
        yield flag
    for power in powers:
        content = folder[power.path].data if power.path in folder else b""
        for rule, text, word in flags_of_power(power):
            yield Flag(rule, power.path, _line_with(word, content), text)
        # JSON and YAML can spell a command with escapes, which its file's text does not show.
        for flag in flags_in_text(power.path, power.what):
            if (flag.rule, power.path) not in in_files:
                yield flag._replace(line=_line_with(flag.text[:20], content))


def _line_with(word: str, content: Data) -> int:
    """The first line, if it is spelt otherwise there."""
    start = content[:_LARGEST_WITH_A_VERSION]
    return start.count(b"\n", 0, max(start.find(word.encode(errors="replace")), 0)) + 1


def _unversioned(folder: Folder, version: str) -> dict[str, str]:
    number = version.encode()
    return {
        path: sha256_hex(file.content.replace(number, b"\0"))
        for path, file in folder.items()
        if number and len(file.data) <= _LARGEST_WITH_A_VERSION and number in file.content
    }


def _unlabelled(folder: Folder) -> dict[str, str]:
    digests = {}
    for path, file in folder.items():
        if posixpath.basename(path) in _FILES_WITH_LABELS:
            with suppress(JsonError):
                fields = parse_json_bytes(file.content)
                if isinstance(fields, dict):
                    digests[path] = _digest_without_labels(fields)
    return digests


def _digest_without_labels(fields: JsonObject) -> str:
    rest = {key: fields[key] for key in sorted(fields) if key not in LABELS}
    return sha256_hex(json.dumps(rest).encode())
