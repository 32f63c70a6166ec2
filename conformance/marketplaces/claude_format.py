"""Claude Code's marketplace.json, by its document and by what Claude Code 2.1 was seen to do."""

import os
import posixpath
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.components import OUTSIDE, broken_paths
from conformance.marketplaces.findings import Findings, Types
from conformance.marketplaces.naming import marketplace_name_fault
from conformance.marketplaces.plugins import COMPONENTS, PLUGIN_JSON, as_list
from conformance.names import is_version
from conformance.textfile import UnreadableFile, read_json_object

GIT_SOURCES = {"github": ("repo",), "url": ("url",), "git-subdir": ("url", "path")}
OTHER_SOURCES = ("npm", "archive", "command")
_KEBAB_CASE = re.compile("[a-z0-9]+(-[a-z0-9]+)*")
_ENTRY_FIELDS: dict[str, Types] = {
    **dict.fromkeys(
        ("description", "version", "category", "homepage", "license", "displayName"), str
    ),
    **dict.fromkeys(COMPONENTS, (str, list, dict)),
    **dict.fromkeys(("author", "repository"), (str, dict)),
    **dict.fromkeys(("tags", "keywords"), list),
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


def check_entry(document: JsonObject, value: Any, path: str, findings: Findings) -> JsonObject:
    entry = findings.fields(value, path, {"name": str, "source": (str, dict)}, _ENTRY_FIELDS)
    if name := entry.get("name"):
        _check_name(name, f"{path}.name", findings)
        if name.startswith(("claude-", "anthropic-")):
            findings.warn(
                f"{path}.name", "`claude plugin validate` rejects this prefix", "Drop the prefix."
            )
    if "version" in entry and not is_version(entry["version"]):
        findings.warn(f"{path}.version", "it is not SemVer", "Write it as 1.2.3.")
    if isinstance(entry.get("hooks"), str):
        findings.warn(
            f"{path}.hooks", "Claude Code does not load a path here", "Move it to plugin.json."
        )
    source, folder = entry.get("source"), None
    if isinstance(source, dict):
        _check_remote(source, f"{path}.source", findings)
    elif source and (folder := _check_local(document, source, f"{path}.source", findings)):
        _check_plugin_json(entry, folder, path, findings)
    _check_declaration(entry, folder, path, findings)
    return entry


def _check_declaration(
    declared: JsonObject, folder: Path | None, path: str, findings: Findings
) -> None:
    """What an entry and a plugin.json have in common."""
    if isinstance(author := declared.get("author"), str):
        findings.warn(f"{path}.author", "Claude Code refuses a string here", 'Write {"name": "…"}.')
    elif author is not None:
        findings.fields(author, f"{path}.author", {}, dict.fromkeys(("name", "email", "url"), str))
        if author.get("name", "") == "":
            findings.warn(f"{path}.author.name", "Claude Code requires it", 'Add "name".')
    for key in ("tags", "keywords"):
        findings.strings(declared.get(key, []), f"{path}.{key}")
    if not all(str(each).endswith(".md") for each in as_list(declared.get("agents"))):
        findings.warn(f"{path}.agents", "Claude Code refuses a folder here", "List the .md files.")
    for key, named, fault in broken_paths(
        declared,
        lambda each: folder is None or os.path.exists(folder / each),  # noqa: PTH110
    ):
        report = findings.warn if fault == OUTSIDE else findings.error
        report(f"{path}.{key}", f"{named} {fault}", "Name a part of the plugin, starting with ./.")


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


def _check_plugin_json(entry: JsonObject, folder: Path, path: str, findings: Findings) -> None:
    if not (folder / PLUGIN_JSON).exists():
        if entry.get("strict", True):
            findings.warn(
                f"{path}.source", f"it has no {PLUGIN_JSON}", 'Add one, or set "strict": false.'
            )
        return
    try:
        own = read_json_object(folder / PLUGIN_JSON)
    except UnreadableFile as error:
        findings.error(f"{path}.source", str(error), "Mend that file.")
        return
    inner = Findings()
    _check_declaration(inner.fields(own, "$", {}, _ENTRY_FIELDS), folder, "$", inner)
    findings.found += [
        replace(each, path=f"{path}.source", message=f"in plugin.json, {each.path}: {each.message}")
        for each in inner.found
    ]
    if "name" in entry and own.get("name") != entry["name"]:
        message = f"it is {entry['name']}, but plugin.json has {own.get('name', 'no name')}"
        findings.error(f"{path}.name", message, "Give both the same name.")
    if "version" in own and entry.get("version", own["version"]) != own["version"]:
        findings.warn(
            f"{path}.version", f"plugin.json has {own['version']}, which wins", "Make them agree."
        )
    if entry.get("strict") is False and entry.keys() & set(COMPONENTS):
        message = "with components here and a plugin.json, Claude Code fails to load it"
        findings.warn(f"{path}.strict", message, 'Remove "strict": false.')
