"""What validating a marketplace finds. An error is sure to fail, and a warning may fail."""

import errno
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.dependencies import Dependency
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.powers.facts import Flag
from conformance.marketplaces.powers.inspection import Inspection
from conformance.marketplaces.private_files import allowed_under, without_private_files
from conformance.secrets.finding import redacted, secrets_in
from conformance.shapes.fields import did_you_mean

_TYPE_NAMES = {str: "a string", list: "a list", dict: "an object", bool: "true or false"}
Types = type | tuple[type, ...]


@dataclass(frozen=True)
class MarketplaceFault:
    level: str
    path: str
    message: str
    fix: str


def _all_files(folder: Path) -> tuple[Folder, list[str]]:
    files = {}
    for path in folder.rglob("*"):
        relative = path.relative_to(folder)
        if path.is_file() and ".git" not in relative.parts:
            files[relative.as_posix()] = File(path.read_bytes())
    return files, []


@dataclass
class Findings:
    folder: Path | None = None  # what relative paths start from; None when files are not checked
    found: list[MarketplaceFault] = field(default_factory=list)
    # Gives a plugin's files, and what it left out. It may raise UnreadableFile.
    read_folder: Callable[[Path], tuple[Folder, list[str]]] = _all_files
    # Each dependency comes after the JSON path of the entry that has it.
    dependencies: list[tuple[str, Dependency]] = field(default_factory=list)
    allowed_secrets: frozenset[str] = frozenset()
    flags: list[Flag] | None = None  # with paths from `folder`; None if they are not wanted

    def files_of(self, folder: Path, path: str) -> tuple[Folder, list[str]]:
        """The files that a publish would send, and notes on the rest. Each secret is an error."""
        files, left_out = self.read_folder(folder)
        relative_folder = Path(os.path.relpath(folder, self.folder))
        allowed = allowed_under(self.allowed_secrets, relative_folder.as_posix())
        files, notes = without_private_files(files, allowed)
        to_check = {name: file.data for name, file in files.items() if name not in allowed}
        for secret in secrets_in(to_check):
            flag = f"--allow-secret {(relative_folder / secret.path).as_posix()}"
            self.error(path, str(secret), f"Take it out and revoke it, or give {flag}.")
        return files, left_out + notes

    def note_flags(self, folder: Path, inspect: Callable[[], Inspection]) -> None:
        if self.flags is None:
            return
        relative_folder = Path(os.path.relpath(folder, self.folder))
        for flag in inspect().flags:
            path = (relative_folder / flag.path).as_posix()
            self.flags.append(flag._replace(path=path, text=redacted(flag.text)))

    def error(self, path: str, message: str, fix: str) -> None:
        self.found.append(MarketplaceFault("error", path, redacted(message), redacted(fix)))

    def warn(self, path: str, message: str, fix: str) -> None:
        self.found.append(MarketplaceFault("warning", path, redacted(message), redacted(fix)))

    def fields(
        self,
        value: Any,
        path: str,
        required: dict[str, Types],
        optional: dict[str, Types] | None = None,
    ) -> JsonObject:
        """The object's known fields that have the right type."""
        if not isinstance(value, dict):
            self.error(path, "it is not an object", "Write it in { and }.")
            return {}
        known = required | (optional or {})
        valid = {}
        for key, given in value.items():
            if key not in known:
                absent = [name for name in known if name not in value]
                if hint := did_you_mean(key, absent):
                    self.warn(f"{path}.{key}", f"this key is not known{hint}", "Correct it, if so.")
            elif not isinstance(given, known[key]):
                self.error(
                    f"{path}.{key}", "it has the wrong type", f"Make it {_spell(known[key])}."
                )
            elif given != "" or key not in required:
                valid[key] = given
        for key, types in required.items():
            if value.get(key, "") == "":
                self.error(f"{path}.{key}", "it is required", f'Add "{key}", {_spell(types)}.')
        return valid

    def strings(self, values: list[Any], path: str) -> None:
        for index, value in enumerate(values):
            if not isinstance(value, str):
                self.error(f"{path}[{index}]", "it has the wrong type", "Make it a string.")

    def local_folder(self, path: str, relative: str) -> Path | None:
        """The folder that a relative path names, if files are checked and it is there."""
        if is_absolute(relative):
            self.error(
                path, f"{relative} is an absolute path", "Make it relative to the marketplace."
            )
            return None
        if self.folder is None:
            return None
        if "\0" not in relative and _is_folder(self.folder / relative):
            return self.folder / relative
        self.error(path, f"there is no folder {relative}", "Correct the path, or add the folder.")
        return None


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            return False
        raise


def _spell(types: Types) -> str:
    if isinstance(types, tuple):
        return " or ".join(_TYPE_NAMES[allowed] for allowed in types)
    return _TYPE_NAMES[types]
