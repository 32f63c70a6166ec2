"""A Claude Code plugin, read once. Validation, mending, pages, search and review all start here."""

import posixpath
import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from conformance.jsontext import JsonError, JsonObject, parse_json_bytes
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.front_matter import FrontMatter, front_matter_of
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list, inside
from conformance.system.spool import Data

ENTRY = "the entry"  # in place of a path, for what the marketplace's entry declares

ConfigKey = Literal["hooks", "mcpServers", "lspServers", "monitors", "settings"]
PromptKey = Literal["commands", "agents", "skills", "outputStyles"]

USUAL_FILES: dict[ConfigKey, str] = {
    "hooks": "hooks/hooks.json",
    "mcpServers": ".mcp.json",
    "lspServers": ".lsp.json",
    "monitors": "monitors/monitors.json",
    "settings": "settings.json",
}
_USUAL_FOLDERS: dict[PromptKey, str] = {
    "commands": "commands",
    "agents": "agents",
    "skills": "skills",
    "outputStyles": "output-styles",
}
_LOADED_SKILL = re.compile(r"([^/]+/)?skill\.md")
_SCRIPT_SUFFIXES = (".js", ".mjs", ".cjs", ".ts", ".mts")


class Declaration(NamedTuple):
    """The entry, or a plugin.json."""

    path: str
    fields: JsonObject

    def values(self, key: str) -> list[Any]:
        """What it gives for a key, at the top or under `experimental`."""
        experimental = self.fields.get("experimental")
        values = as_list(self.fields.get(key))
        if isinstance(experimental, dict):
            return values + as_list(experimental.get(key))
        return values


@dataclass(frozen=True)
class Config:
    """Hooks, servers, monitors or settings: those of one file, or one object in a declaration."""

    key: ConfigKey
    path: str
    value: Any
    is_a_file: bool
    fault: str = ""  # why a file cannot be read; its value is then None


@dataclass(frozen=True)
class Prompt:
    key: PromptKey
    name: str
    path: str  # for one that a declaration spells out, that declaration's
    data: Data
    is_loaded: bool = True  # False if it is near where Claude Code looks, and others may load it
    is_a_file: bool = True

    @property
    def content(self) -> bytes:
        return bytes(self.data)

    @cached_property
    def front_matter(self) -> FrontMatter:
        return front_matter_of(self.content)


class MappedCommand(NamedTuple):
    """One of `commands`, where a declaration has them by name."""

    name: str
    path: str
    fields: JsonObject


def _folded(path: str) -> str:
    """The disks of macOS and Windows find a file by any case of its name."""
    return unicodedata.normalize("NFKD", path).casefold()


class Plugin:
    def __init__(self, entry: JsonObject, folder: Folder) -> None:
        self.entry, self.folder = entry, folder
        self._by_folded_path = {_folded(path): path for path in folder}
        self._folded_paths = sorted(self._by_folded_path)

    def file_at(self, place: str) -> str | None:
        """The file that a declared path leads to."""
        relative = inside(place.replace("\\", "/"))
        return relative if relative in self.folder else self._by_folded_path.get(_folded(relative))

    def files_under(self, place: str) -> Iterator[tuple[str, str]]:
        """Each file in a declared folder, and its path from there in lower case."""
        relative = _folded(inside(place.replace("\\", "/")))
        prefix = f"{relative}/" if relative else ""
        for index in range(bisect_left(self._folded_paths, prefix), len(self._folded_paths)):
            folded = self._folded_paths[index]
            if not folded.startswith(prefix):
                return
            yield self._by_folded_path[folded], folded.removeprefix(prefix)

    def read_json(self, path: str) -> Any:
        """Raises JsonError."""
        return parse_json_bytes(self.folder[path].content)

    @cached_property
    def plugin_json(self) -> Declaration | None:
        """None if there is none. It has no fields if it cannot be read; see `manifest_fault`."""
        path = self.file_at(PLUGIN_JSON)
        if path is None:
            return None
        return Declaration(path, {} if self.manifest_fault else self.read_json(path))

    @cached_property
    def manifest_fault(self) -> str:
        path = self.file_at(PLUGIN_JSON)
        try:
            if path and not isinstance(self.read_json(path), dict):
                return f"{path} must hold a JSON object"
        except JsonError as error:
            return f"{path}: {error}"
        return ""

    @cached_property
    def declarations(self) -> list[Declaration]:
        entry = Declaration(ENTRY, self.entry)
        return [entry, self.plugin_json] if self.plugin_json else [entry]

    @property
    def is_off_by_default(self) -> bool:
        """The entry's word comes before that of plugin.json."""
        for declaration in self.declarations:
            if "defaultEnabled" in declaration.fields:
                return declaration.fields["defaultEnabled"] is False
        return False

    def places(self, key: str) -> list[str]:
        """The paths that the declarations give for a key, each once."""
        places: dict[str, None] = {}
        for declaration in self.declarations:
            paths = [value for value in declaration.values(key) if isinstance(value, str)]
            places.update(dict.fromkeys(paths))
        return list(places)

    def config_files(self, key: ConfigKey) -> list[str]:
        places = [place for place in self.places(key) if not is_a_bundle(place)]
        paths = map(self.file_at, [USUAL_FILES[key], *places])
        return list(dict.fromkeys(filter(None, paths)))

    @cached_property
    def configs(self) -> list[Config]:
        configs = []
        for key in USUAL_FILES:
            for declaration in self.declarations:
                inline = [value for value in declaration.values(key) if not isinstance(value, str)]
                if key == "monitors" and inline:
                    inline = [inline]  # there the list is one config, as it is in a file
                configs += [Config(key, declaration.path, value, False) for value in inline]
            configs += [self._config_in(key, path) for path in self.config_files(key)]
        return configs

    def _config_in(self, key: ConfigKey, path: str) -> Config:
        try:
            return Config(key, path, self.read_json(path), is_a_file=True)
        except JsonError as error:
            return Config(key, path, None, is_a_file=True, fault=str(error))

    @cached_property
    def mapped_commands(self) -> list[MappedCommand]:
        commands = []
        for declaration in self.declarations:
            for by_name in declaration.values("commands"):
                if isinstance(by_name, dict):
                    commands += [
                        MappedCommand(name, declaration.path, fields)
                        for name, fields in by_name.items()
                        if isinstance(fields, dict)
                    ]
        return commands

    @cached_property
    def prompts(self) -> list[Prompt]:
        prompts = []
        for key in _USUAL_FOLDERS:
            for path, is_loaded in self._prompt_files(key).items():
                data = self.folder[path].data
                prompts.append(Prompt(key, _name_of_prompt(path), path, data, is_loaded))
        for name, path, fields in self.mapped_commands:
            if isinstance(fields.get("content"), str):
                content = fields["content"].encode(errors="replace")
                prompts.append(Prompt("commands", name, path, content, is_a_file=False))
        return prompts

    @property
    def checked_prompts(self) -> list[Prompt]:
        """The files whose front matter is validated and mended."""
        files = {
            prompt.path: prompt
            for prompt in self.prompts
            if prompt.is_loaded and prompt.is_a_file and prompt.key != "outputStyles"
        }
        return [files[path] for path in sorted(files)]

    def _prompt_files(self, key: PromptKey) -> dict[str, bool]:
        """Each file, and whether Claude Code loads it."""
        # In plugin.json, all but skills take the place of the usual folder.
        replaces_usual = key != "skills" and self.plugin_json and key in self.plugin_json.fields
        places = {_USUAL_FOLDERS[key]: not replaces_usual}
        places |= {inside(place): True for place in self.places(key)}
        if key == "commands":
            sources = [command.fields.get("source") for command in self.mapped_commands]
            places |= {inside(source): True for source in sources if isinstance(source, str)}
        if key == "skills":
            places["SKILL.md"] = True
        files: dict[str, bool] = {}
        for place, is_searched in places.items():
            if path := self.file_at(place):
                files[path] = files.get(path, False) or is_searched
            for path, within in self.files_under(place):
                if _is_prompt_file(key, within):
                    is_loaded = key != "skills" or bool(_LOADED_SKILL.fullmatch(within))
                    files[path] = files.get(path, False) or (is_searched and is_loaded)
        return files

    @cached_property
    def workflows(self) -> list[str]:
        paths: dict[str, None] = {}
        for place in ["workflows", *self.places("workflows")]:
            if path := self.file_at(place):
                paths[path] = None
            for path, within in self.files_under(place):
                if within.endswith(_SCRIPT_SUFFIXES):
                    paths[path] = None
        return list(paths)


def is_a_bundle(place: str) -> bool:
    """An archive that holds an MCP server, in the plugin or at a URL."""
    return place.lower().endswith((".mcpb", ".dxt"))


def _is_prompt_file(key: PromptKey, folded_path: str) -> bool:
    if key == "skills":
        return posixpath.basename(folded_path) == "skill.md"
    return folded_path.endswith(".md")


def _name_of_prompt(path: str) -> str:
    folder, file = posixpath.split(path)
    if folder and file.lower() == "skill.md":
        return posixpath.basename(folder)
    return posixpath.splitext(file)[0]
