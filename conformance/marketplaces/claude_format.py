"""Checks Claude Code's marketplace.json, as documented and as Claude Code 2.1 was seen to act."""

import posixpath
import re
from collections.abc import Container
from functools import partial
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.dependencies import dependencies_in
from conformance.marketplaces.findings import Findings, Types
from conformance.marketplaces.layout import CROSS_MARKETPLACE
from conformance.marketplaces.loading import Problem, examine
from conformance.marketplaces.naming import marketplace_name_fault
from conformance.marketplaces.normalising import Mended
from conformance.marketplaces.parts import Plugin
from conformance.marketplaces.paths import folder_faults, portability_warnings
from conformance.marketplaces.plugins import COMPONENTS, PLUGIN_JSON, as_list
from conformance.marketplaces.powers.inspection import inspect_plugin
from conformance.names import is_version
from conformance.textfile import UnreadableFile

GIT_SOURCES = {"github": ("repo",), "url": ("url",), "git-subdir": ("url", "path")}
OTHER_SOURCES = ("npm", "archive", "command")
_KEBAB_CASE = re.compile("[a-z0-9]+(-[a-z0-9]+)*")
_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,199}")
_LABELS = "description category homepage license displayName author repository tags keywords"
# Labels and components may have any type here, since `examine` checks them.
_ENTRY_FIELDS: dict[str, Types] = {
    **dict.fromkeys((*_LABELS.split(), *COMPONENTS), object),
    "version": str,
    "strict": bool,
}


def is_git_url(source: str) -> bool:
    return re.match(r"[a-z][a-z+]*://|[\w.-]+@[\w.-]+:", source) is not None


def relative_source(document: JsonObject, source: str) -> str:
    """`pluginRoot` applies to bare names only."""
    metadata = document.get("metadata")
    root = metadata.get("pluginRoot") if isinstance(metadata, dict) else None
    is_bare = not re.match(r"\.\.?(/|$)", source)
    if isinstance(root, str) and is_bare:
        return posixpath.join(root, source)
    return source


def check_marketplace(document: JsonObject, findings: Findings) -> None:
    marketplace = findings.fields(
        document,
        "$",
        required={"name": str, "owner": dict, "plugins": list},
        optional={"metadata": dict, "description": str},
    )
    _check_header(marketplace, findings)
    first_path_by_name: dict[str, str] = {}
    for index, entry in enumerate(marketplace.get("plugins", [])):
        path = f"$.plugins[{index}]"
        name = check_entry(document, entry, path, findings).get("name")
        if name in first_path_by_name:
            message = f"{name} is also the name of {first_path_by_name[name]}"
            findings.error(f"{path}.name", message, "Rename or remove one.")
        elif name:
            first_path_by_name[name] = path
    _check_dependencies(document, first_path_by_name, findings)


def _check_header(marketplace: JsonObject, findings: Findings) -> None:
    if "owner" in marketplace:
        findings.fields(
            marketplace["owner"], "$.owner", required={"name": str}, optional={"email": str}
        )
    if "metadata" in marketplace:
        findings.fields(
            marketplace["metadata"],
            "$.metadata",
            required={},
            optional={"description": str, "version": str, "pluginRoot": str},
        )
    if name := marketplace.get("name"):
        _check_name(name, "$.name", findings)
        if fault := marketplace_name_fault(name):
            findings.warn("$.name", f"{name} {fault}", "Choose another name.")


def check_entry(document: JsonObject, value: Any, path: str, findings: Findings) -> JsonObject:
    entry = findings.fields(value, path, {"name": str, "source": (str, dict)}, _ENTRY_FIELDS)
    if name := entry.get("name"):
        _check_plugin_name(name, f"{path}.name", findings)
    if "version" in entry and not is_version(entry["version"]):
        findings.warn(f"{path}.version", "it is not SemVer", "Write it as 1.2.3.")
    source = entry.get("source")
    folder = None
    if isinstance(source, dict):
        _check_remote(source, f"{path}.source", findings)
    elif source:
        folder = _check_local(document, source, f"{path}.source", findings)
    if isinstance(value, dict):
        _check_plugin(document, value, folder, path, findings)
    return entry


def _check_plugin(
    document: JsonObject, entry: JsonObject, folder: Path | None, path: str, findings: Findings
) -> None:
    """Checks as a publish does: what can be mended is a warning, and the mended copy is checked."""
    source_path = f"{path}.source"
    try:
        files, left_out = findings.files_of(folder, source_path) if folder else ({}, [])
        mended = Mended(entry, files, version="0", home=str(document.get("name", "")))
    except UnreadableFile as error:
        findings.error(source_path, str(error), "Mend that file.")
        return
    for note in mended.notes:
        fix = "A publish or an import mends this in its copy."
        findings.warn(_path_of(note, path), note.message, fix)
    if files:
        problems = examine(mended.entry, mended.files)
    else:
        problems = examine(_checkable_without_files(mended.entry), None)
    for problem in problems:
        report = findings.error if problem.is_error else findings.warn
        report(_path_of(problem, path), problem.message, "Correct it there.")
    if folder is None:
        return
    # These are the author's own files, so that a flag's line is the one in their editor.
    findings.note_flags(folder, partial(inspect_plugin, Plugin(entry, files)))
    for fault in folder_faults(files):
        findings.error(source_path, fault, "Rename the file.")
    plugin_json = mended.own or {}
    version = str(plugin_json.get("version") or "0.0.0")
    for warning in left_out:
        findings.warn(source_path, warning, "Remove it, or have git ignore it.")
    for warning in portability_warnings(str(entry.get("name")), version, files):
        findings.warn(source_path, warning, "Rename or remove it.")
    _compare_with_plugin_json(entry, plugin_json, path, findings)
    for dependency in dependencies_in([mended.entry, plugin_json]):
        findings.dependencies.append((path, dependency))


def _path_of(problem: Problem, entry_path: str) -> str:
    return f"{entry_path}.{problem.key or 'source'}"


def _compare_with_plugin_json(
    entry: JsonObject, plugin_json: JsonObject, path: str, findings: Findings
) -> None:
    if not plugin_json and entry.get("strict", True):
        findings.warn(
            f"{path}.source", f"it has no {PLUGIN_JSON}", 'Add one, or set "strict": false.'
        )
    if "name" in entry and "name" in plugin_json and plugin_json["name"] != str(entry["name"]):
        findings.warn(
            f"{path}.name", f"plugin.json has {plugin_json['name']}", "Give both the same name."
        )
    version = plugin_json.get("version")
    if version and "version" in entry and entry["version"] != version:
        findings.warn(
            f"{path}.version", f"plugin.json has {version}, which wins", "Make them agree."
        )


def _checkable_without_files(entry: JsonObject) -> JsonObject:
    """Empties the keys that can be mended only with the files, so they are not reported."""
    checkable: JsonObject = entry | {"agents": []}
    if not isinstance(entry.get("hooks"), dict):
        checkable["hooks"] = {}
    return checkable


def _check_dependencies(document: JsonObject, names: Container[str], findings: Findings) -> None:
    for path, dependency in findings.dependencies:
        if dependency.marketplace in ("", document.get("name")):
            if dependency.name not in names:
                message = f"it depends on {dependency}, which is not listed"
                findings.warn(path, message, "Add that entry.")
        elif dependency.marketplace not in as_list(document.get(CROSS_MARKETPLACE)):
            fix = f"List that marketplace in {CROSS_MARKETPLACE}."
            findings.warn(path, f"it depends on {dependency}", fix)


def _check_plugin_name(name: str, path: str, findings: Findings) -> None:
    _check_name(name, path, findings)
    has_spaces = re.search(r"\s", name)  # `_check_name` has reported those.
    if not has_spaces and not _NAME.fullmatch(name):
        findings.error(path, "it may have only letters, digits and . _ -", "Rename it.")
    if name.startswith(("claude-", "anthropic-")):
        findings.warn(path, "`claude plugin validate` rejects this prefix", "Drop the prefix.")


def _check_name(name: str, path: str, findings: Findings) -> None:
    if re.search(r"\s", name):
        findings.error(path, "a name may not have spaces", "Use hyphens.")
    elif not _KEBAB_CASE.fullmatch(name):
        findings.warn(path, "it is not kebab-case", "Use lower-case words joined by hyphens.")


def _check_remote(source: JsonObject, path: str, findings: Findings) -> None:
    kind = findings.fields(source, path, {"source": str}).get("source")
    if kind in GIT_SOURCES:
        given = findings.fields(
            source,
            path,
            required=dict.fromkeys(GIT_SOURCES[kind], str),
            optional={"ref": str, "sha": str, "path": str},
        )
        if "repo" in given and not re.fullmatch(r"[\w.-]+/[\w.-]+", given["repo"]):
            findings.error(f"{path}.repo", "it is not owner/repo", "Give only those two parts.")
        if kind == "url" and "path" in given:
            findings.warn(
                f"{path}.path", "Claude Code ignores it on a url source", "Use git-subdir."
            )
    elif kind in OTHER_SOURCES:
        findings.warn(path, f"the format's document has no {kind} source", "Use git, to import it.")
    elif kind:
        kinds = ", ".join((*GIT_SOURCES, *OTHER_SOURCES))
        findings.error(f"{path}.source", f"{kind} is not a kind of source", f"Use one of {kinds}.")


def _check_local(document: JsonObject, source: str, path: str, findings: Findings) -> Path | None:
    if is_git_url(source):
        findings.warn(
            path, "Claude Code refuses a bare git URL", 'Write {"source": "url", "url": "…"}.'
        )
        return None
    relative = relative_source(document, source)
    if ".." in relative.split("/"):
        findings.warn(
            path, "Claude Code refuses a path with ..", "Move the plugin into the marketplace."
        )
    elif relative == source and source[0].isalnum():
        findings.warn(path, "Claude Code wants a path to start with ./", f"Write ./{source}.")
    return findings.local_folder(path, relative)
