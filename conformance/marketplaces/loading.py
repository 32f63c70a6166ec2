"""Whether Claude Code 2.1 loads a plugin as it is. The commands and the gate all ask here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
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
_OWN_FILE = re.compile(
    r"""\$\{CLAUDE_PLUGIN_ROOT\}(?:\\?")?/([\w@+./-]*\w)(?=[\s"'`\\;&|)]|[.,:]\s|$)"""
)
_SCRIPT = re.compile(r"\.([cm]?[jt]s|py|sh|bash|rb|ps1|cmd|jar)$|^bin/")
# A plugin may make these itself, or look whether a script is there.
_MADE_LATER = re.compile(r"(^|/)(node_modules|\.?venv)/")
_GUARDED = re.compile(r"\|\||\b(if|test) |\[\[? +!? *-|\b(install|build|sync) .*&&")


class Problem(NamedTuple):
    is_error: bool
    key: str  # of the entry, if that is where it lies
    message: str


def examine(entry: JsonObject, folder: Folder | None) -> list[Problem]:
    """With no folder, only the entry is looked at."""
    return list(dict.fromkeys(_Plugin(entry, folder).problems()))


@dataclass
class _Plugin:
    entry: JsonObject
    folder: Folder | None

    def __post_init__(self) -> None:
        self._exists = existence_in(self.folder) if self.folder is not None else lambda path: True

    def problems(self) -> Iterator[Problem]:
        own = yield from self._read(PLUGIN_JSON)
        for key in malformed_labels(self.entry):
            yield Problem(True, key, f'"{key}" in the entry is malformed')
        if own is not None and not re.fullmatch(r"\S+", str(own.get("name") or "")):
            yield Problem(True, "", f'{PLUGIN_JSON} needs a "name", with no spaces')
        yield from self._declared(self.entry, "the entry")
        yield from self._declared(own or {}, PLUGIN_JSON)
        for key, default in DEFAULT_FILES.items():
            named = (
                part for holder in (self.entry, own or {}) for part in as_list(holder.get(key))
            )
            paths = [
                inside(part)
                for part in named
                if str(part).endswith(".json") and isinstance(part, str)
            ]
            for path in dict.fromkeys([default, *paths]):
                if (config := (yield from self._read(path))) is not None:
                    yield from self._config(key, config, path, "", is_file=True)
        yield from self._read(MONITORS_FILE, list)
        for path in prompt_paths([self.entry, own or {}], self.folder or {}):
            yield from self._prompt(path)

    def _read(self, path: str, kind: type = dict) -> Any:
        if not (file := (self.folder or {}).get(path)):
            return None
        try:
            value = parse_json_bytes(file.content)
        except JsonError as error:
            yield Problem(True, "", f"{path}: {error}")
            return None
        if file.content.startswith(b"\xef\xbb\xbf") and path != PLUGIN_JSON:
            yield Problem(True, "", f"{path} starts with a byte-order mark")
        if isinstance(value, kind):
            return value
        yield Problem(True, "", f"{path} must hold a JSON {'object' if kind is dict else 'list'}")
        return None

    def _declared(self, declared: JsonObject, holder: str) -> Iterator[Problem]:
        is_entry = declared is self.entry
        faults = {
            key: f"names {path[:200]}, which {fault}"
            for key, path, fault in broken_paths(declared, self._exists)
        }
        for key, fault in sorted(form_faults(declared)):
            faults.setdefault(key, f"is wrong: {fault[:300]}")
        for part in as_list(declared.get("skills")):
            if isinstance(part, str) and inside(part) in (self.folder or {}):
                faults.setdefault("skills", f"names {part[:200]}, which is not a folder")
        if is_entry and isinstance(declared.get("hooks"), str | list):
            faults.setdefault(
                "hooks", "must be an object of events; the client takes no hooks path here"
            )
        for key, fault in faults.items():
            yield Problem(True, key if is_entry else "", f'"{key}" in {holder} {fault}')
        for key in DEFAULT_FILES:
            for part in as_list(declared.get(key)):
                if isinstance(part, dict):
                    yield from self._config(
                        key, part, f'"{key}" in {holder}', key if is_entry else "", is_file=False
                    )

    def _config(
        self, key: str, config: JsonObject, where: str, entry_key: str, *, is_file: bool
    ) -> Iterator[Problem]:
        if key == "hooks":
            for is_fatal, fault in (hooks.file_faults if is_file else hooks.event_faults)(config):
                is_error = is_fatal or bool(entry_key)  # an entry is held to the letter
                outcome = "" if is_error else "; Claude Code passes over it"
                yield Problem(is_error, entry_key, f"{where}: {fault[:300]}{outcome}")
        else:
            is_mcp = key == "mcpServers"
            listed = config.get(key, config) if is_file and is_mcp else config
            for name, server in listed.items() if isinstance(listed, dict) else [(key, listed)]:
                if name != "$schema" and (
                    why := (servers.mcp_fault if is_mcp else servers.lsp_fault)(server)
                ):
                    yield Problem(True, entry_key, f"{where}: the server {name[:80]}: {why[:300]}")
        for text in _strings(config):
            for path in self._missing(text):
                is_run = _SCRIPT.search(path) and not (
                    _MADE_LATER.search(path) or _GUARDED.search(text)
                )
                yield Problem(bool(is_run), entry_key, _lacks(where, path))

    def _prompt(self, path: str) -> Iterator[Problem]:
        content = (self.folder or {})[path].content
        try:
            read_front_matter(content)
        except BadFrontMatter as error:
            yield Problem(True, "", f"{path}: its front matter is not YAML: {error}")
        for missing in self._missing(content.decode(errors="replace"))[:3]:
            yield Problem(False, "", _lacks(path, missing))

    def _missing(self, text: str) -> list[str]:
        return [p for p in dict.fromkeys(_OWN_FILE.findall(text)) if not self._exists(inside(p))]


def _lacks(where: str, path: str) -> str:
    return f"{where} names {path[:200]}, which is missing from the plugin, or is ignored by git"


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _strings(inner)
