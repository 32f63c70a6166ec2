"""Puts a plugin into the form that both the format's document and Claude Code accept."""

import json
import posixpath
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from conformance.jsontext import JsonError, JsonObject, dump_json, parse_json_bytes
from conformance.marketplaces import hooks
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.components import broken_paths_in
from conformance.marketplaces.declarations import malformed_labels
from conformance.marketplaces.dependencies import at_home
from conformance.marketplaces.front_matter import mend_front_matter
from conformance.marketplaces.loading import DEFAULT_FILES, MONITORS_FILE, Problem
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import (
    COMPONENTS,
    PLUGIN_JSON,
    as_list,
    files_under,
    inside,
    prompt_paths,
    read_object,
)
from conformance.marketplaces.root_skills import without_unlisted_skills
from conformance.textfile import TextFile, UnreadableFile

_ONLY_IN_ONE_PLACE = {*COMPONENTS} - {"mcpServers", "lspServers"}


def normalise(
    entry: JsonObject, folder: Folder, version: str
) -> tuple[JsonObject, dict[str, File]]:
    """The entry and the files to publish. Raises UnreadableFile."""
    mended = Mended(entry, folder, version)
    return mended.entry, mended.files


class Mended:
    """`notes` say what the client could not have loaded as it was. Raises UnreadableFile."""

    def __init__(self, entry: JsonObject, folder: Folder, version: str, home: str = "") -> None:
        """`home` is the name of the marketplace that the entry comes from."""
        self.files, self._home = dict(folder), home
        self.notes: list[Problem] = []
        own = self._own_declaration()
        self.entry = self._declaration(entry, is_entry=True)
        for key in ("source", "version", "strict"):  # the registry fills these in when it serves
            self.entry.pop(key, None)
        if own is not None:
            own = self._declaration(own, is_entry=False)
            if not isinstance(own.get("version", ""), str):
                self._note("", f"a version in {PLUGIN_JSON} that is not a string")
            if not own.get("name") and "name" in entry:
                own["name"] = entry["name"]
                self._note("", f"{PLUGIN_JSON} with no name")
        if isinstance(entry.get("source"), str) and posixpath.normpath(entry["source"]) == ".":
            self.files = without_unlisted_skills(self.entry, own or {}, self.files)
        self.own = own  # the plugin.json, with the version that its author gave
        self._mend_files([self.entry, own or {}])
        self._inline_hooks(has_plugin_json=own is not None)
        if own is not None and entry.get("strict") is False and entry.keys() & _ONLY_IN_ONE_PLACE:
            self._note("strict", '"strict": false, with components in the entry and a plugin.json')
        if own is not None:
            # Claude Code takes the version from here first, and stays stale if it does not change.
            self.files[PLUGIN_JSON] = _json_file(own | {"version": version})

    def _note(self, key: str, what: str) -> None:
        self.notes.append(Problem(False, key, f"Claude Code does not take {what}"))

    def _own_declaration(self) -> JsonObject | None:
        if PLUGIN_JSON not in self.files:
            return None
        self._mend_json(PLUGIN_JSON, quietly=True)
        return read_object(self.files, PLUGIN_JSON)

    def _declaration(self, given: JsonObject, *, is_entry: bool) -> JsonObject:
        declared, holder = dict(given), "the entry" if is_entry else "plugin.json"

        def change(key: str, value: Any, what: str) -> None:
            if value != declared[key]:
                declared[key] = value
                self._note(key if is_entry else "", f'{what} as "{key}" in {holder}')

        if isinstance(author := declared.get("author"), str):
            author = {"name": author}
        if isinstance(author, dict) and (
            name := author.get("name") or author.get("email") or author.get("url")
        ):
            change("author", author | {"name": name}, "a string or a nameless object")
        for key in malformed_labels(declared):
            del declared[key]
            self._note(key if is_entry else "", f'the malformed "{key}" in {holder}')
        for key in (each for each in COMPONENTS if each in declared):
            change(key, _each_path(declared[key], _dotted), "a path that does not start with ./")
        if self._has_intact_paths(declared, "agents"):
            paths = as_list(declared["agents"])
            if not all(path.endswith(".md") for path in paths):
                found = (path for place in paths for path in files_under(self.files, place))
                change(
                    "agents", [f"./{path}" for path in found if path.endswith(".md")], "a folder"
                )
        if "skills" in declared:
            change(
                "skills",
                _each_path(declared["skills"], lambda p: p.removesuffix("/SKILL.md")),
                "a file",
            )
        if isinstance(declared.get("dependencies"), list):
            declared["dependencies"] = [at_home(d, self._home) for d in declared["dependencies"]]
        return declared

    def _has_intact_paths(self, declared: JsonObject, key: str) -> bool:
        """A broken path is left as it is, to be named as a fault."""
        are_paths = key in declared and all(isinstance(p, str) for p in as_list(declared[key]))
        return are_paths and not any(broken_paths_in(self.files, {key: declared[key]}))

    def _mend_files(self, declarations: list[JsonObject]) -> None:
        named = (
            p for each in declarations for key in DEFAULT_FILES for p in as_list(each.get(key))
        )
        paths = [inside(p) for p in named if isinstance(p, str) and p.endswith(".json")]
        for path in dict.fromkeys([*DEFAULT_FILES.values(), MONITORS_FILE, *paths]):
            if path in self.files:
                self._mend_json(path)
        for path in prompt_paths(declarations, self.files):
            if content := mend_front_matter(self.files[path].content):
                self.files[path] = self.files[path]._replace(content=content)
                self._note("", f"the unquoted text in the front matter of {path}")

    def _mend_json(self, path: str, *, quietly: bool = False) -> None:
        """The client takes a repeated key, which we do not; and we take any Unicode encoding."""
        file = TextFile.decode(self.files[path].content, path)
        if file.encoding != "utf-8" or (file.mark and not quietly):
            self._note("", f"the byte-order mark or the encoding of {path}")
        content = file.text.lstrip("\ufeff").encode()
        try:
            parse_json_bytes(content)
        except JsonError:
            with suppress(ValueError, RecursionError):
                content = _json_file(json.loads(content)).content
        self.files[path] = self.files[path]._replace(content=content)

    def _inline_hooks(self, *, has_plugin_json: bool) -> None:
        given = self.entry.get("hooks")
        if not isinstance(given, str | list):
            return
        parts = [each for each in as_list(given) if each != f"./{hooks.DEFAULT_FILE}"]
        if parts and not has_plugin_json and hooks.DEFAULT_FILE in self.files:
            parts.append(hooks.DEFAULT_FILE)  # which the entry's hooks would otherwise replace
        merged: dict[str, list[Any]] = {}
        for part in parts:
            if (
                isinstance(part, str)
                and inside(part) in self.files
                and ".." not in part
                and not is_absolute(part)
            ):
                with suppress(UnreadableFile):
                    part = (config := read_object(self.files, inside(part))).get("hooks", config)
            if not isinstance(part, dict):
                return
            for event, groups in part.items():
                merged[event] = merged.get(event, []) + as_list(groups)
        self.entry["hooks"] = merged
        if not parts:
            del self.entry["hooks"]
        self._note("hooks", 'a path or a list as "hooks" in the entry')


def _json_file(value: Any) -> File:
    return File(f"{dump_json(value, indent=2)}\n".encode())


def _each_path(given: Any, change: Callable[[str], str]) -> Any:
    if isinstance(given, list):
        return [_each_path(each, change) for each in given]
    return change(given) if isinstance(given, str) else given


def _dotted(path: str) -> str:
    if is_absolute(path) or "://" in path or path in ("", ".") or path.startswith("../"):
        return path
    return "./" + path.replace("\\", "/").removeprefix("${CLAUDE_PLUGIN_ROOT}/").removeprefix("./")
