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
from conformance.marketplaces.loading import Problem
from conformance.marketplaces.parts import Plugin
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import (
    COMPONENTS,
    PLUGIN_JSON,
    as_list,
    files_under,
    inside,
    read_object,
)
from conformance.marketplaces.portable import made_portable
from conformance.marketplaces.root_skills import without_unlisted_skills
from conformance.textfile import TextFile, UnreadableFile

_ONLY_IN_ONE_PLACE = {*COMPONENTS} - {"mcpServers", "lspServers"}


class Mended:
    """A copy of a plugin in the form that Claude Code loads. Raises UnreadableFile.

    `notes` say what would not have worked as it was. `own` is the plugin.json, if there
    is one, with the version that its author gave.
    """

    def __init__(
        self,
        entry: JsonObject,
        folder: Folder,
        version: str,
        home: str = "",
        *,
        portably: bool = True,
    ) -> None:
        """`home` is the name of the marketplace that the entry comes from."""
        self.files = dict(folder)
        self.notes: list[Problem] = []
        self._home = home
        self.own = self._read_plugin_json()
        self.entry = self._mend_declaration(entry, is_entry=True)
        for key in ("source", "version", "strict"):  # The registry fills these in when it serves.
            self.entry.pop(key, None)
        if self.own is not None:
            self.own = self._mend_plugin_json(self.own, entry)
        if _is_at_marketplace_root(entry):
            self.files = without_unlisted_skills(self.entry, self.own or {}, self.files)
        mended_manifest = {} if self.own is None else {PLUGIN_JSON: _json_file(self.own)}
        plugin = Plugin(self.entry, self.files | mended_manifest)
        self._mend_config_files(plugin)
        self._mend_prompts(plugin)
        self._inline_hooks()
        if self.own is not None:
            self._stamp(self.own, entry, version)
        if portably:
            self.files, faults = made_portable(self.entry, self.files)
            self.notes += [Problem(is_error=False, key="", message=fault) for fault in faults]

    def _stamp(self, plugin_json: JsonObject, entry: JsonObject, version: str) -> None:
        if entry.get("strict") is False and entry.keys() & _ONLY_IN_ONE_PLACE:
            self._note('"strict": false, with components in the entry and a plugin.json', "strict")
        # Claude Code takes the version from here first, and stays stale if it does not change.
        self.files[PLUGIN_JSON] = _json_file(plugin_json | {"version": version})

    def _note(self, what: str, entry_key: str = "") -> None:
        message = f"Claude Code does not take {what}"
        self.notes.append(Problem(is_error=False, key=entry_key, message=message))

    def _read_plugin_json(self) -> JsonObject | None:
        if PLUGIN_JSON not in self.files:
            return None
        self._mend_json(PLUGIN_JSON, allows_utf8_mark=True)
        return read_object(self.files, PLUGIN_JSON)

    def _mend_plugin_json(self, given: JsonObject, entry: JsonObject) -> JsonObject:
        plugin_json = self._mend_declaration(given, is_entry=False)
        if not isinstance(plugin_json.get("version", ""), str):
            self._note(f"a version in {PLUGIN_JSON} that is not a string")
        if not plugin_json.get("name") and "name" in entry:
            plugin_json["name"] = entry["name"]
            self._note(f"{PLUGIN_JSON} with no name")
        return plugin_json

    def _mend_declaration(self, given: JsonObject, *, is_entry: bool) -> JsonObject:
        declared = dict(given)
        holder = "the entry" if is_entry else "plugin.json"

        def note(key: str, what: str) -> None:
            self._note(f"{what} in {holder}", key if is_entry else "")

        def mend(key: str, mender: Callable[[Any], Any], old_form: str) -> None:
            if key not in declared:
                return
            mended = mender(declared[key])
            if mended != declared[key]:
                declared[key] = mended
                note(key, f'{old_form} as "{key}"')

        mend("author", _with_author_name, "a string or a nameless object")
        for key in malformed_labels(declared):
            del declared[key]
            note(key, f'the malformed "{key}"')
        for key in (*COMPONENTS, "monitors", "workflows"):
            mend(key, _with_dotted_paths, "a path that does not start with ./")
        mend("agents", self._with_agent_files, "a folder")
        mend("skills", _with_skill_folders, "a file")
        dependencies = declared.get("dependencies")
        if isinstance(dependencies, list):
            declared["dependencies"] = [at_home(needed, self._home) for needed in dependencies]
        return declared

    def _with_agent_files(self, agents: Any) -> Any:
        """Replaces each folder with the Markdown files in it."""
        places = as_list(agents)
        if not all(isinstance(place, str) for place in places):
            return agents
        if any(broken_paths_in(self.files, {"agents": agents})):
            return agents  # A broken path is left as it is, so that it is reported.
        if all(place.endswith(".md") for place in places):
            return agents
        paths = []
        for place in places:
            paths += files_under(self.files, place)
        return [f"./{path}" for path in paths if path.endswith(".md")]

    def _mend_config_files(self, plugin: Plugin) -> None:
        for key in ("hooks", "mcpServers", "lspServers", "monitors"):
            for path in plugin.config_files(key):
                self._mend_json(path)

    def _mend_prompts(self, plugin: Plugin) -> None:
        for path in (prompt.path for prompt in plugin.checked_prompts):
            if content := mend_front_matter(self.files[path].content):
                self.files[path] = self.files[path]._replace(content=content)
                self._note(f"the unquoted text in the front matter of {path}")

    def _mend_json(self, path: str, *, allows_utf8_mark: bool = False) -> None:
        """Rewrites the file so that both Claude Code and the registry can read it.

        Only Claude Code takes a repeated key, and only the registry takes any Unicode encoding.
        """
        file = TextFile.decode(self.files[path].content, path)
        if file.encoding != "utf-8" or (file.mark and not allows_utf8_mark):
            self._note(f"the byte-order mark or the encoding of {path}")
        content = file.text.lstrip("\ufeff").encode()
        try:
            parse_json_bytes(content)
        except JsonError:
            with suppress(ValueError, RecursionError):
                content = _json_file(json.loads(content)).content
        self.files[path] = self.files[path]._replace(content=content)

    def _inline_hooks(self) -> None:
        """Turns a path or a list in the entry's "hooks" into one object of events."""
        given = self.entry.get("hooks")
        if not isinstance(given, str | list):
            return
        parts = [part for part in as_list(given) if part != f"./{hooks.DEFAULT_FILE}"]
        if parts and self.own is None and hooks.DEFAULT_FILE in self.files:
            parts.append(hooks.DEFAULT_FILE)  # The entry's hooks would otherwise replace these.
        merged: dict[str, list[Any]] = {}
        for part in parts:
            events = self._read_hooks(part) if isinstance(part, str) else part
            if not isinstance(events, dict):
                return  # The entry is left as it is, so that it is reported.
            for event, groups in events.items():
                merged[event] = merged.get(event, []) + as_list(groups)
        if parts:
            self.entry["hooks"] = merged
        else:
            del self.entry["hooks"]
        self._note('a path or a list as "hooks" in the entry', "hooks")

    def _read_hooks(self, path: str) -> Any:
        """The events in a file of the plugin, or None if there is no such file to read."""
        if inside(path) not in self.files or ".." in path or is_absolute(path):
            return None
        try:
            config = read_object(self.files, inside(path))
        except UnreadableFile:
            return None
        return config.get("hooks", config)


def _is_at_marketplace_root(entry: JsonObject) -> bool:
    source = entry.get("source")
    return isinstance(source, str) and posixpath.normpath(source) == "."


def _json_file(value: Any) -> File:
    return File(f"{dump_json(value, indent=2)}\n".encode())


def _with_author_name(author: Any) -> Any:
    as_object = {"name": author} if isinstance(author, str) else author
    if isinstance(as_object, dict):
        for key in ("name", "email", "url"):
            if as_object.get(key):
                return as_object | {"name": as_object[key]}
    return author


def _with_dotted_paths(given: Any) -> Any:
    return _map_paths(given, _dotted)


def _with_skill_folders(skills: Any) -> Any:
    return _map_paths(skills, lambda path: path.removesuffix("/SKILL.md"))


def _map_paths(given: Any, change: Callable[[str], str]) -> Any:
    if isinstance(given, list):
        return [_map_paths(part, change) for part in given]
    return change(given) if isinstance(given, str) else given


def _dotted(path: str) -> str:
    if is_absolute(path) or "://" in path or path in ("", ".") or path.startswith("../"):
        return path
    return "./" + path.replace("\\", "/").removeprefix("${CLAUDE_PLUGIN_ROOT}/").removeprefix("./")
