"""Babysitter's marketplace.json."""

from functools import partial
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.findings import Findings, Types
from conformance.marketplaces.migrations import leading_to, steps_in
from conformance.marketplaces.powers.inspection import inspect_blueprint
from conformance.names import is_version, precedence
from conformance.textfile import UnreadableFile

_MARKETPLACE_FIELDS: dict[str, Types] = {
    "name": str,
    "description": str,
    "url": str,
    "owner": str,
    "plugins": dict,
}
_ENTRY_FIELDS: dict[str, Types] = {
    "name": str,
    "description": str,
    "latestVersion": str,
    "packagePath": str,
    "author": str,
    "versions": list,
    "tags": list,
}


def is_this_format(document: JsonObject) -> bool:
    """Babysitter's `plugins` is an object, where Claude Code's is a list."""
    plugins = document.get("plugins")
    if plugins is None:
        return isinstance(document.get("owner"), str)
    return isinstance(plugins, dict)


def check_marketplace(document: JsonObject, findings: Findings) -> None:
    marketplace = findings.fields(document, "$", _MARKETPLACE_FIELDS)
    for key, entry in marketplace.get("plugins", {}).items():
        _check_entry(key, entry, f"$.plugins[{dump_json(key)}]", findings)


def _check_entry(key: str, value: Any, path: str, findings: Findings) -> None:
    entry = findings.fields(value, path, _ENTRY_FIELDS)
    findings.strings(entry.get("tags", []), f"{path}.tags")
    if entry.get("name", key) != key:
        findings.warn(f"{path}.name", f"it differs from its key, {key}", "Make them the same.")
    latest = entry.get("latestVersion")
    versions = [str(version) for version in entry.get("versions", [])]
    if latest and "versions" in entry and latest not in versions:
        findings.error(
            f"{path}.latestVersion", f"{latest} is not in versions", "Add it at the front."
        )
    if not all(map(is_version, versions)):
        findings.warn(f"{path}.versions", "not all are SemVer", "Write each as 1.2.3.")
    elif versions != sorted(versions, key=precedence, reverse=True):
        findings.warn(f"{path}.versions", "they are not newest first", "Sort them.")
    if "packagePath" not in entry:
        return
    folder = findings.local_folder(f"{path}.packagePath", entry["packagePath"])
    if folder:
        _check_package(folder, f"{path}.packagePath", findings)
        if latest:
            _check_migrations(folder, latest, versions, f"{path}.versions", findings)


def _check_package(folder: Path, path: str, findings: Findings) -> None:
    try:
        files, left_out = findings.files_of(folder, path)
        findings.note_flags(folder, partial(inspect_blueprint, {}, files))
        for note in left_out:
            findings.warn(path, note, "Rename or remove it.")
    except UnreadableFile as error:
        findings.error(path, str(error), "Mend that file.")
    if not (folder / "install.md").is_file():
        findings.warn(path, "it has no install.md", "Write the instructions there.")


def _check_migrations(
    folder: Path, latest: str, versions: list[str], path: str, findings: Findings
) -> None:
    steps = steps_in(f"migrations/{file.name}" for file in folder.glob("migrations/*"))
    cut_off = sorted(set(versions) - leading_to(latest, steps))
    if cut_off:
        message = f"no chain of migrations leads from {', '.join(cut_off)} to {latest}"
        findings.warn(path, message, "Add migrations/FROM_to_TO.md, or updates fail.")
