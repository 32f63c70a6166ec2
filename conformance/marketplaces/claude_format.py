"""Claude Code's marketplace.json, by its document and by what Claude Code 2.1 was seen to do."""

import posixpath
import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.dependencies import dependencies_in
from conformance.marketplaces.findings import Findings, Types
from conformance.marketplaces.layout import CROSS_MARKETPLACE
from conformance.marketplaces.loading import examine
from conformance.marketplaces.naming import marketplace_name_fault
from conformance.marketplaces.normalising import Mended
from conformance.marketplaces.paths import folder_faults, portability_warnings
from conformance.marketplaces.plugins import COMPONENTS, PLUGIN_JSON, as_list
from conformance.names import is_version
from conformance.textfile import UnreadableFile

GIT_SOURCES = {"github": ("repo",), "url": ("url",), "git-subdir": ("url", "path")}
OTHER_SOURCES = ("npm", "archive", "command")
_KEBAB_CASE = re.compile("[a-z0-9]+(-[a-z0-9]+)*")
_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,199}")
_LABELS = "description category homepage license displayName author repository tags keywords"
# `object`, since the plugin's own checks judge those.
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
    is_bare = isinstance(root, str) and not re.match(r"\.\.?(/|$)", source)
    return posixpath.join(str(root), source) if is_bare else source


def check_marketplace(document: JsonObject, findings: Findings) -> None:
    top = findings.fields(
        document,
        "$",
        {"name": str, "owner": dict, "plugins": list},
        {"metadata": dict, "description": str},
    )
    if "owner" in top:
        findings.fields(top["owner"], "$.owner", {"name": str}, {"email": str})
    if "metadata" in top:
        findings.fields(
            top["metadata"],
            "$.metadata",
            {},
            dict.fromkeys(("description", "version", "pluginRoot"), str),
        )
    if name := top.get("name"):
        _check_name(name, "$.name", findings)
        if fault := marketplace_name_fault(name):
            findings.warn("$.name", f"{name} {fault}", "Choose another name.")
    seen: dict[str, str] = {}
    for index, entry in enumerate(top.get("plugins", [])):
        path = f"$.plugins[{index}]"
        name = check_entry(document, entry, path, findings).get("name")
        if name and seen.setdefault(name, path) != path:
            findings.error(
                f"{path}.name", f"{name} is also the name of {seen[name]}", "Rename or remove one."
            )
    _check_dependencies(document, seen, findings)


def check_entry(document: JsonObject, value: Any, path: str, findings: Findings) -> JsonObject:
    entry = findings.fields(value, path, {"name": str, "source": (str, dict)}, _ENTRY_FIELDS)
    if name := entry.get("name"):
        _check_name(name, f"{path}.name", findings)
        if not (_NAME.fullmatch(name) or re.search(r"\s", name)):
            findings.error(
                f"{path}.name", "it may have only letters, digits and . _ -", "Rename it."
            )
        if name.startswith(("claude-", "anthropic-")):
            findings.warn(
                f"{path}.name", "`claude plugin validate` rejects this prefix", "Drop the prefix."
            )
    if "version" in entry and not is_version(entry["version"]):
        findings.warn(f"{path}.version", "it is not SemVer", "Write it as 1.2.3.")
    source, folder = entry.get("source"), None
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
    """As a publish would: what can be mended is a warning, and the rest is judged once it is."""
    try:
        files, left_out = findings.files_of(folder, f"{path}.source") if folder else (None, [])
        mended = Mended(entry, files or {}, "0", str(document.get("name", "")))
    except UnreadableFile as error:
        findings.error(f"{path}.source", str(error), "Mend that file.")
        return
    served = mended.entry if files else mended.entry | _left_to_files(mended.entry)
    for each in mended.notes:
        findings.warn(
            f"{path}.{each.key or 'source'}",
            each.message,
            "A publish or an import mends this in its copy.",
        )
    for each in examine(served, mended.files if files else None):
        report = findings.error if each.is_error else findings.warn
        report(f"{path}.{each.key or 'source'}", each.message, "Correct it there.")
    if files is None:
        return
    for fault in folder_faults(files):
        findings.error(f"{path}.source", fault, "Rename the file.")
    name, own = str(entry.get("name")), mended.own or {}
    version = own.get("version")
    for warning in [*left_out, *portability_warnings(name, str(version or "0.0.0"), files)]:
        findings.warn(f"{path}.source", warning, "Rename or remove it.")
    if not own and entry.get("strict", True):
        findings.warn(
            f"{path}.source", f"it has no {PLUGIN_JSON}", 'Add one, or set "strict": false.'
        )
    if own.get("name", name) != name and "name" in entry:
        findings.warn(f"{path}.name", f"plugin.json has {own['name']}", "Give both the same name.")
    if version and entry.get("version", version) != version:
        findings.warn(
            f"{path}.version", f"plugin.json has {version}, which wins", "Make them agree."
        )
    findings.dependencies += [(path, each) for each in dependencies_in([mended.entry, own])]


def _left_to_files(entry: JsonObject) -> JsonObject:
    """With no files at hand, what only they could mend is not held against the entry."""
    return {"agents": []} | ({} if isinstance(entry.get("hooks"), dict) else {"hooks": {}})


def _check_dependencies(document: JsonObject, names: Container[str], findings: Findings) -> None:
    for path, each in findings.dependencies:
        if each.marketplace in ("", document.get("name")):
            if each.name not in names:
                findings.warn(path, f"it depends on {each}, which is not listed", "Add that entry.")
        elif each.marketplace not in as_list(document.get(CROSS_MARKETPLACE)):
            findings.warn(
                path, f"it depends on {each}", f"List that marketplace in {CROSS_MARKETPLACE}."
            )


def _check_name(name: str, path: str, findings: Findings) -> None:
    if re.search(r"\s", name):
        findings.error(path, "a name may not have spaces", "Use hyphens.")
    elif not _KEBAB_CASE.fullmatch(name):
        findings.warn(path, "it is not kebab-case", "Use lower-case words joined by hyphens.")


def _check_remote(source: JsonObject, path: str, findings: Findings) -> None:
    kind = findings.fields(source, path, {"source": str}).get("source")
    if kind in GIT_SOURCES:
        optional: dict[str, Types] = dict.fromkeys(("ref", "sha", "path"), str)
        given = findings.fields(source, path, dict.fromkeys(GIT_SOURCES[kind], str), optional)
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
