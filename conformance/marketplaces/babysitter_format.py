"""Babysitter's marketplace.json."""

from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.findings import Findings, Types
from conformance.marketplaces.migrations import leading_to, steps_in
from conformance.names import is_version, precedence
from conformance.textfile import UnreadableFile

_ENTRY_FIELDS: dict[str, Types] = {
    **dict.fromkeys(("name", "description", "latestVersion", "packagePath", "author"), str),
    **dict.fromkeys(("versions", "tags"), list),
}


def is_this_format(document: JsonObject) -> bool:
    """Its plugins are an object, where Claude Code's are a list."""
    plugins = document.get("plugins")
    return isinstance(plugins, dict) or (plugins is None and isinstance(document.get("owner"), str))


def check_marketplace(document: JsonObject, findings: Findings) -> None:
    required: dict[str, Types] = dict.fromkeys(("name", "description", "url", "owner"), str)
    for key, entry in (
        findings.fields(document, "$", required | {"plugins": dict}).get("plugins", {}).items()
    ):
        _check_entry(key, entry, f"$.plugins[{dump_json(key)}]", findings)


def _check_entry(key: str, value: Any, path: str, findings: Findings) -> None:
    entry = findings.fields(value, path, _ENTRY_FIELDS)
    findings.strings(entry.get("tags", []), f"{path}.tags")
    if entry.get("name", key) != key:
        findings.warn(f"{path}.name", f"it differs from its key, {key}", "Make them the same.")
    latest, versions = entry.get("latestVersion"), [str(each) for each in entry.get("versions", [])]
    if latest and "versions" in entry and latest not in versions:
        findings.error(
            f"{path}.latestVersion", f"{latest} is not in versions", "Add it at the front."
        )
    if not all(map(is_version, versions)):
        findings.warn(f"{path}.versions", "not all are SemVer", "Write each as 1.2.3.")
    elif versions != sorted(versions, key=precedence, reverse=True):
        findings.warn(f"{path}.versions", "they are not newest first", "Sort them.")
    if "packagePath" in entry and (
        folder := findings.local_folder(f"{path}.packagePath", entry["packagePath"])
    ):
        _check_package(folder, latest, versions, path, findings)


def _check_package(
    folder: Path, latest: str | None, versions: list[str], path: str, findings: Findings
) -> None:
    try:
        for note in findings.files_of(folder, f"{path}.packagePath")[1]:
            findings.warn(f"{path}.packagePath", note, "Rename or remove it.")
    except UnreadableFile as error:
        findings.error(f"{path}.packagePath", str(error), "Mend that file.")
    if not (folder / "install.md").is_file():
        findings.warn(
            f"{path}.packagePath", "it has no install.md", "Write the instructions there."
        )
    steps = steps_in(f"migrations/{file.name}" for file in folder.glob("migrations/*"))
    if latest and (cut_off := sorted(set(versions) - leading_to(latest, steps))):
        message = f"no chain of migrations leads from {', '.join(cut_off)} to {latest}"
        findings.warn(f"{path}.versions", message, "Add migrations/FROM_to_TO.md, or updates fail.")
