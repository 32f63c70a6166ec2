"""Whether Claude Code 2.1 loads a plugin as it is. The commands and the gate share these checks."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from conformance.jsontext import JsonError, JsonObject, parse_json_bytes
from conformance.marketplaces import hooks, servers
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.components import broken_paths, existence_in
from conformance.marketplaces.declarations import form_faults, malformed_labels
from conformance.marketplaces.front_matter import BadFrontMatter, read_front_matter
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list, inside, prompt_paths

DEFAULT_FILES = {"hooks": hooks.DEFAULT_FILE, "mcpServers": ".mcp.json", "lspServers": ".lsp.json"}
MONITORS_FILE = "monitors/monitors.json"
_PLUGIN_FILE_REFERENCE = re.compile(
    r"""\$\{CLAUDE_PLUGIN_ROOT\}(?:\\?")?/([\w@+./-]*\w)(?=[\s"'`\\;&|)]|[.,:]\s|$)"""
)
_SCRIPT = re.compile(r"\.([cm]?[jt]s|py|sh|bash|rb|ps1|cmd|jar)$|^bin/")
# A missing script is no error if the plugin may create it, or tests whether it is there.
_MADE_LATER = re.compile(r"(^|/)(node_modules|\.?venv)/")
_GUARDED = re.compile(r"\|\||\b(if|test) |\[\[? +!? *-|\b(install|build|sync) .*&&")


class Problem(NamedTuple):
    is_error: bool
    key: str  # the entry's key that has the problem; empty if the problem is in a file
    message: str


def examine(entry: JsonObject, folder: Folder | None) -> list[Problem]:
    """With no folder, only the entry is checked."""
    checker = _PluginChecker(entry, folder)
    checker.check()
    return list(dict.fromkeys(checker.problems))


class _PluginChecker:
    def __init__(self, entry: JsonObject, folder: Folder | None) -> None:
        self.problems: list[Problem] = []
        self._entry = entry
        self._folder: Folder = folder or {}
        if folder is None:
            self._exists: Callable[[str], bool] = lambda path: True
        else:
            self._exists = existence_in(folder)

    def check(self) -> None:
        plugin_json = self._read_json(PLUGIN_JSON)
        for key in malformed_labels(self._entry):
            self._error(f'"{key}" in the entry is malformed', key)
        self._check_name(plugin_json)
        self._check_declaration(self._entry, is_entry=True)
        self._check_declaration(plugin_json or {}, is_entry=False)
        declarations = [self._entry, plugin_json or {}]
        for key in DEFAULT_FILES:
            self._check_config_files(key, declarations)
        self._read_json(MONITORS_FILE, list)  # Reading is the only check that this file gets.
        for path in prompt_paths(declarations, self._folder):
            self._check_prompt(path)

    def _error(self, message: str, entry_key: str = "") -> None:
        self.problems.append(Problem(is_error=True, key=entry_key, message=message))

    def _warn(self, message: str, entry_key: str = "") -> None:
        self.problems.append(Problem(is_error=False, key=entry_key, message=message))

    def _read_json(self, path: str, expected_type: type = dict) -> Any:
        """Reports what is wrong with the file, and gives None if it is absent or unusable."""
        file = self._folder.get(path)
        if file is None:
            return None
        try:
            value = parse_json_bytes(file.content)
        except JsonError as error:
            self._error(f"{path}: {error}")
            return None
        if file.content.startswith(codecs.BOM_UTF8) and path != PLUGIN_JSON:
            self._error(f"{path} starts with a byte-order mark")
        if isinstance(value, expected_type):
            return value
        type_name = "object" if expected_type is dict else "list"
        self._error(f"{path} must hold a JSON {type_name}")
        return None

    def _check_name(self, plugin_json: JsonObject | None) -> None:
        if plugin_json is None:
            return
        name = str(plugin_json.get("name") or "")
        if not re.fullmatch(r"\S+", name):
            self._error(f'{PLUGIN_JSON} needs a "name", with no spaces')

    def _check_declaration(self, declared: JsonObject, *, is_entry: bool) -> None:
        holder = "the entry" if is_entry else PLUGIN_JSON
        for key, fault in self._faults_by_key(declared, is_entry=is_entry).items():
            self._error(f'"{key}" in {holder} {fault}', key if is_entry else "")
        for key in DEFAULT_FILES:
            entry_key = key if is_entry else ""
            for part in as_list(declared.get(key)):
                if isinstance(part, dict):
                    self._check_config(key, part, f'"{key}" in {holder}', entry_key, is_file=False)

    def _faults_by_key(self, declared: JsonObject, *, is_entry: bool) -> dict[str, str]:
        """Only one fault is reported for a key, and a broken path takes precedence."""
        faults = {
            key: f"names {path[:200]}, which {fault}"
            for key, path, fault in broken_paths(declared, self._exists)
        }
        for key, fault in sorted(form_faults(declared)):
            faults.setdefault(key, f"is wrong: {fault[:300]}")
        for part in as_list(declared.get("skills")):
            if isinstance(part, str) and inside(part) in self._folder:
                faults.setdefault("skills", f"names {part[:200]}, which is not a folder")
        if is_entry and isinstance(declared.get("hooks"), str | list):
            faults.setdefault(
                "hooks", "must be an object of events; the client takes no hooks path here"
            )
        return faults

    def _check_config_files(self, key: str, declarations: list[JsonObject]) -> None:
        paths = [DEFAULT_FILES[key]]
        for declared in declarations:
            for part in as_list(declared.get(key)):
                if isinstance(part, str) and part.endswith(".json"):
                    paths.append(inside(part))
        for path in dict.fromkeys(paths):
            config = self._read_json(path)
            if config is not None:
                self._check_config(key, config, path, entry_key="", is_file=True)

    def _check_config(
        self, key: str, config: JsonObject, where: str, entry_key: str, *, is_file: bool
    ) -> None:
        if key == "hooks":
            self._check_hooks(config, where, entry_key, is_file=is_file)
        elif key == "mcpServers" and is_file:
            # A file may wrap its servers in an "mcpServers" object.
            self._check_servers(key, config.get(key, config), where, entry_key)
        else:
            self._check_servers(key, config, where, entry_key)
        self._check_file_references(config, where, entry_key)

    def _check_hooks(
        self, config: JsonObject, where: str, entry_key: str, *, is_file: bool
    ) -> None:
        faults = hooks.file_faults(config) if is_file else hooks.event_faults(config)
        for fault in faults:
            message = f"{where}: {fault.message[:300]}"
            if fault.is_fatal or entry_key:  # In an entry, every bad hook is an error.
                self._error(message, entry_key)
            else:
                self._warn(f"{message}; Claude Code passes over it")

    def _check_servers(self, key: str, by_name: Any, where: str, entry_key: str) -> None:
        find_fault = servers.mcp_fault if key == "mcpServers" else servers.lsp_fault
        if not isinstance(by_name, dict):
            by_name = {key: by_name}  # It is then reported as a server that is not an object.
        for name, server in by_name.items():
            if name == "$schema":
                continue
            if fault := find_fault(server):
                self._error(f"{where}: the server {name[:80]}: {fault[:300]}", entry_key)

    def _check_file_references(self, config: JsonObject, where: str, entry_key: str) -> None:
        for text in _strings(config):
            for path in self._missing_files(text):
                report = self._error if _is_needed_script(path, text) else self._warn
                report(_missing_file_message(where, path), entry_key)

    def _check_prompt(self, path: str) -> None:
        content = self._folder[path].content
        try:
            read_front_matter(content)
        except BadFrontMatter as error:
            self._error(f"{path}: its front matter is not YAML: {error}")
        for missing in self._missing_files(content.decode(errors="replace"))[:3]:
            self._warn(_missing_file_message(path, missing))

    def _missing_files(self, text: str) -> list[str]:
        paths = dict.fromkeys(_PLUGIN_FILE_REFERENCE.findall(text))
        return [path for path in paths if not self._exists(inside(path))]


def _is_needed_script(path: str, command: str) -> bool:
    if not _SCRIPT.search(path):
        return False
    return not _MADE_LATER.search(path) and not _GUARDED.search(command)


def _missing_file_message(where: str, path: str) -> str:
    return f"{where} names {path[:200]}, which is missing from the plugin, or is ignored by git"


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        children = value.values() if isinstance(value, dict) else value
        for child in children:
            yield from _strings(child)
