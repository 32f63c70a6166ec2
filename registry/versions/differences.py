"""How two versions of a folder differ, from their manifests and inspections alone."""

import posixpath
import re
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from typing import NamedTuple

from conformance.digests import sha256_hex
from conformance.jsontext import dump_json
from conformance.marketplaces.parts import ENTRY
from conformance.marketplaces.powers.facts import Flag, Power
from conformance.marketplaces.powers.inspection import FORMAT, Inspection
from registry.models import StoredInspection, Version

_PROSE = re.compile(r".*\.(md|markdown|txt|rst)|(licen[sc]e|notice|readme|changelog|authors)", re.I)
_TEXT_THAT_TOOLS_OBEY = re.compile(r".*(requirements|constraints|cmakelists).*\.txt", re.I)
_FOR_PEOPLE = re.compile(r"(licen[sc]e|notice|readme|changelog|authors|contributing)(\..*)?", re.I)
_PICTURE = re.compile(r".*\.(png|jpe?g|gif|webp|avif|ico|svg)", re.I)


class FileRole(IntEnum):
    """In the order in which a reviewer reads them."""

    CODE = auto()  # and configuration, and whatever else is not known to be one of the others
    PROMPT = auto()
    FOR_PEOPLE = auto()
    PICTURE = auto()


def role_of(path: str, *, is_executable: bool = False) -> FileRole:
    name = posixpath.basename(path)
    if is_executable or _TEXT_THAT_TOOLS_OBEY.fullmatch(path):
        return FileRole.CODE
    if _PROSE.fullmatch(name):
        return FileRole.FOR_PEOPLE if _FOR_PEOPLE.fullmatch(name) else FileRole.PROMPT
    return FileRole.PICTURE if _PICTURE.fullmatch(name) else FileRole.CODE


def inspection_of(version: Version) -> Inspection | None:
    """None until a worker has read it in today's way, and for a version that is no folder."""
    current = StoredInspection.objects.filter(version=version, format=FORMAT)
    text = current.values_list("text", flat=True).first()
    return Inspection.from_text(text) if text else None


class FileState(NamedTuple):
    sha256: str
    is_executable: bool


class Snapshot:
    """A version's files, of which its entry is one."""

    def __init__(self, version: Version) -> None:
        self.version = version
        self.inspection = inspection_of(version)
        manifest = version.manifest
        self.files = {
            file["path"]: FileState(file["sha256"], file["executable"])
            for file in manifest["files"]
        }
        entry = dump_json(manifest["entry"]).encode(errors="replace")
        self.entry = FileState(sha256_hex(entry), is_executable=False)

    def state(self, path: str) -> FileState | None:
        return self.entry if path == ENTRY else self.files.get(path)

    def has_the_bytes_of(self, other: "Snapshot", path: str) -> bool:
        """Their version numbers aside."""
        own, theirs = self.state(path), other.state(path)
        if own is None or theirs is None:
            return False
        if own.sha256 == theirs.sha256:
            return True
        if not (self.inspection and other.inspection and path in self.inspection.unversioned):
            return False
        return self.inspection.unversioned[path] == other.inspection.unversioned.get(path)


@dataclass(frozen=True)
class Difference:
    """With no old version, or one that is not inspected yet, all that the new one has is new."""

    old: Snapshot | None
    new: Snapshot

    @classmethod
    def between(cls, old: Version | None, new: Version) -> "Difference":
        return cls(Snapshot(old) if old else None, Snapshot(new))

    @cached_property
    def _before(self) -> Inspection:
        return (self.old.inspection if self.old else None) or Inspection([], [])

    @cached_property
    def _after(self) -> Inspection:
        return self.new.inspection or Inspection([], [])

    @property
    def powers(self) -> list[Power]:
        return self._after.powers

    @cached_property
    def new_powers(self) -> list[Power]:
        known = set(self._before.powers)
        return [power for power in self._after.powers if power not in known]

    @cached_property
    def lost_powers(self) -> list[Power]:
        if self.new.inspection is None:
            return []
        kept = set(self._after.powers)
        return [power for power in self._before.powers if power not in kept]

    @cached_property
    def new_flags(self) -> list[Flag]:
        known = {(flag.rule, flag.path, flag.text) for flag in self._before.flags}
        return [
            flag for flag in self._after.flags if (flag.rule, flag.path, flag.text) not in known
        ]

    @cached_property
    def changed(self) -> list[str]:
        """The files that are added, removed or changed in more than their labels."""
        old_files = self.old.files if self.old else {}
        paths = [*(self.new.files | old_files), ENTRY]
        return [path for path in paths if self._has_changed(path)]

    def _has_changed(self, path: str) -> bool:
        before = self.old.state(path) if self.old else None
        after = self.new.state(path)
        if before == after:
            return False
        if before is None or after is None or before.is_executable != after.is_executable:
            return True
        unlabelled = self._after.unlabelled.get(path)
        return unlabelled is None or unlabelled != self._before.unlabelled.get(path)

    @cached_property
    def changed_code(self) -> list[str]:
        code = []
        for path in self.changed:
            states = (self.new.state(path), self.old.state(path) if self.old else None)
            is_executable = any(state.is_executable for state in states if state)
            if role_of(path, is_executable=is_executable) == FileRole.CODE:
                code.append(path)
        return code

    @cached_property
    def changed_prose_with_powers(self) -> list[str]:
        """Prose and pictures that a power stands in, or names."""
        holders = {power.path for power in self.powers}
        text = "\n".join(f"{power.when} {power.what}" for power in self.powers)
        # `cat docs/*` names each file in that folder.
        words = set(re.split(r"[\s\"'`;|&<>()=,]+", text.replace("\\", "/")))
        endings = {posixpath.basename(word.partition("*")[0].rstrip("/")) for word in words}
        code = set(self.changed_code)
        return [
            path
            for path in self.changed
            if path not in code and (path in holders or _is_named(path, text, endings))
        ]


def _is_named(path: str, text: str, endings: set[str]) -> bool:
    *folders, name = path.split("/")
    return name in text or not endings.isdisjoint(folders)
