"""Whether Claude Code 2.1 loads a plugin as it is. The commands and the gate share these checks."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from conformance.jsontext import JsonObject
from conformance.marketplaces import hooks, monitors, servers
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.components import MISSING, broken_paths, existence_in
from conformance.marketplaces.declarations import form_faults, malformed_labels
from conformance.marketplaces.front_matter import BadFrontMatter, read_front_matter
from conformance.marketplaces.parts import ENTRY, Config, Declaration, Plugin, Prompt
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list, inside

DEFAULT_FILES = {"hooks": hooks.DEFAULT_FILE, "mcpServers": ".mcp.json", "lspServers": ".lsp.json"}
MONITORS_FILE = "monitors/monitors.json"
_NOT_READ_FROM_AN_ENTRY = ("monitors", "workflows")
_WORKFLOW_HEAD = re.compile(rb"export\s+const\s+meta\b")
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
    return problems_of(Plugin(entry, folder or {}), has_files=folder is not None)


def problems_of(plugin: Plugin, *, has_files: bool = True) -> list[Problem]:
    checker = _PluginChecker(plugin, has_files)
    checker.check()
    return list(dict.fromkeys(checker.problems))


class _PluginChecker:
    def __init__(self, plugin: Plugin, has_files: bool) -> None:
        self.problems: list[Problem] = []
        self._plugin = plugin
        self._folder = plugin.folder
        self._exists: Callable[[str], bool] = lambda path: True
        if has_files:
            self._exists = existence_in(plugin.folder)

    def check(self) -> None:
        plugin = self._plugin
        if plugin.manifest_fault:
            self._error(plugin.manifest_fault)
        for key in malformed_labels(plugin.entry):
            self._error(f'"{key}" in the entry is malformed', key)
        if plugin.plugin_json and not plugin.manifest_fault:
            self._check_name(plugin.plugin_json.fields)
        for declaration in plugin.declarations:
            self._check_declaration(declaration)
        for config in plugin.configs:
            if not self._is_passed_over(config):
                self._check_config(config)
        for prompt in plugin.checked_prompts:
            self._check_prompt(prompt)
        for path in plugin.workflows:
            self._check_workflow(path)

    def _is_passed_over(self, config: Config) -> bool:
        """Whether the client loads the plugin even if this is wrong."""
        if config.key == "settings":
            return True
        plugin_json = self._plugin.plugin_json
        if config.path != MONITORS_FILE or plugin_json is None:
            return False
        # The monitors of plugin.json take the place of the usual file.
        declared = plugin_json.values("monitors")
        places = [inside(place) for place in declared if isinstance(place, str)]
        return bool(declared) and MONITORS_FILE not in places

    def _error(self, message: str, entry_key: str = "") -> None:
        self.problems.append(Problem(is_error=True, key=entry_key, message=message))

    def _warn(self, message: str, entry_key: str = "") -> None:
        self.problems.append(Problem(is_error=False, key=entry_key, message=message))

    def _check_name(self, plugin_json: JsonObject) -> None:
        name = str(plugin_json.get("name") or "")
        if not re.fullmatch(r"\S+", name):
            self._error(f'{PLUGIN_JSON} needs a "name", with no spaces')

    def _check_declaration(self, declaration: Declaration) -> None:
        is_entry = declaration.path == ENTRY
        for key, fault in self._faults_by_key(declaration.fields, is_entry=is_entry).items():
            self._error(f'"{key}" in {declaration.path} {fault}', key if is_entry else "")

    def _faults_by_key(self, declared: JsonObject, *, is_entry: bool) -> dict[str, str]:
        """Only one fault is reported for a key, and a broken path takes precedence."""
        faults = {}
        for key, path, fault in broken_paths(declared, self._exists):
            problem = f"names {path[:200]}, which {fault}"
            if is_entry and fault == MISSING and key in _NOT_READ_FROM_AN_ENTRY:
                self._warn(f'"{key}" in {ENTRY} {problem}', key)
            else:
                faults[key] = problem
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

    def _check_config(self, config: Config) -> None:
        key, value = config.key, config.value
        where = config.path if config.is_a_file else f'"{key}" in {config.path}'
        entry_key = key if config.path == ENTRY else ""
        if config.is_a_file:
            self._check_file(config)
        if not isinstance(value, _type_of(config)):
            return  # That is reported with its file or its declaration.
        if key == "hooks":
            self._check_hooks(value, where, entry_key, is_file=config.is_a_file)
        elif key == "monitors":
            for fault in monitors.faults(value):
                self._error(f"{where}: {fault[:300]}", entry_key)
        elif key == "mcpServers" and config.is_a_file:
            # A file may wrap its servers in an "mcpServers" object.
            self._check_servers(key, value.get(key, value), where, entry_key)
        else:
            self._check_servers(key, value, where, entry_key)
        self._check_file_references(value, where, entry_key)

    def _check_file(self, config: Config) -> None:
        if config.fault:
            self._error(f"{config.path}: {config.fault}")
            return
        if self._folder[config.path].content.startswith(codecs.BOM_UTF8):
            self._error(f"{config.path} starts with a byte-order mark")
        if not isinstance(config.value, _type_of(config)):
            type_name = "list" if config.key == "monitors" else "object"
            self._error(f"{config.path} must hold a JSON {type_name}")

    def _check_workflow(self, path: str) -> None:
        if not _WORKFLOW_HEAD.search(self._folder[path].content):
            self._warn(f"{path} has no `export const meta`, so Claude Code passes over it")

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

    def _check_file_references(self, config: Any, where: str, entry_key: str) -> None:
        for text in _strings(config):
            for path in self._missing_files(text):
                report = self._error if _is_needed_script(path, text) else self._warn
                report(_missing_file_message(where, path), entry_key)

    def _check_prompt(self, prompt: Prompt) -> None:
        path, content = prompt.path, prompt.content
        try:
            if prompt.front_matter.fault:  # Not all that is unclear stops the client.
                read_front_matter(content)
        except BadFrontMatter as error:
            self._error(f"{path}: its front matter is not YAML: {error}")
        for missing in self._missing_files(content.decode(errors="replace"))[:3]:
            self._warn(_missing_file_message(path, missing))

    def _missing_files(self, text: str) -> list[str]:
        paths = dict.fromkeys(_PLUGIN_FILE_REFERENCE.findall(text))
        return [path for path in paths if not self._exists(inside(path))]


def _type_of(config: Config) -> type[Any]:
    return list if config.key == "monitors" else dict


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
