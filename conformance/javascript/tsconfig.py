"""Path aliases, as an editor reads them from tsconfig.json.

Vite's templates have a tsconfig.json that only refers to others, such as tsconfig.app.json. Neither
esbuild nor TypeScript's own resolver follows `references`, so they are shown a merged file.
"""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonObject
from conformance.textfile import TextFile, UnreadableFile, read_text

NAME = "tsconfig.json"
_STRING = r'("(?:[^"\\]|\\.)*")'
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?\*/", re.DOTALL)
_STRING_OR_LAST_COMMA = re.compile(rf"{_STRING}|,(?=\s*[}}\]])")
_NOT_FOR_THE_APP = re.compile(r"node|spec|test|e2e")
_MOST_EXTENDS = 10

Aliases = dict[str, list[Path]]


@dataclass(frozen=True)
class _Setting:
    value: Any
    folder: Path  # of the file that has it


def nearest(folder: Path) -> Path | None:
    for ancestor in (folder, *folder.parents):
        for name in (NAME, "jsconfig.json"):
            if (ancestor / name).is_file():
                return ancestor / name
    return None


def aliases_for(folder: Path) -> Aliases:
    """Each pattern, such as `@/*`, with the paths that it stands for."""
    config = nearest(folder)
    if config is None:
        return {}
    return _own_aliases(config) or _referred_aliases(config)


def merged_text(config: Path) -> str | None:
    """The file with the aliases of the one that it refers to. None if it needs no such help."""
    aliases = _referred_aliases(config)
    if not aliases or _own_aliases(config):
        return None
    base = _base_url(config) or config.parent
    paths = {}
    for pattern, targets in aliases.items():
        paths[pattern] = [f"./{Path(os.path.relpath(path, base)).as_posix()}" for path in targets]
    document = _read(config)
    return json.dumps(document | {"compilerOptions": _options(document) | {"paths": paths}})


def faults_in(folder: Path) -> list[str]:
    """Why a config that may hold this folder's aliases cannot be read."""
    config = nearest(folder)
    if config is None:
        return []
    faults = []
    for path in _referred_configs(config):
        try:
            _parse(path)
        except UnreadableFile as error:
            faults.append(str(error))
    return faults


def _referred_aliases(config: Path) -> Aliases:
    for path in _referred_configs(config):
        if aliases := _own_aliases(path):
            return aliases
    return {}


def _referred_configs(config: Path) -> list[Path]:
    referred = []
    for reference in _as_list(_read(config).get("references")):
        if isinstance(reference, dict) and isinstance(reference.get("path"), str):
            referred.append(config.parent / reference["path"])
    # One in another folder is another project's.
    beside = [path for path in referred if path.is_file() and path.parent == config.parent]
    return sorted(beside, key=lambda path: bool(_NOT_FOR_THE_APP.search(path.name)))


def _own_aliases(config: Path) -> Aliases:
    paths = _setting(config, "paths")
    if paths is None or not isinstance(paths.value, dict):
        return {}
    base = _base_url(config) or paths.folder
    aliases = {}
    for pattern, targets in paths.value.items():
        aliases[pattern] = [base / str(target) for target in _as_list(targets)]
    return aliases


def _base_url(config: Path) -> Path | None:
    setting = _setting(config, "baseUrl")
    return setting.folder / str(setting.value) if setting else None


def _setting(config: Path, name: str, depth: int = 0) -> _Setting | None:
    """From the file itself, or else from the last of those that it extends."""
    document = _read(config)
    if name in _options(document):
        return _Setting(_options(document)[name], config.parent)
    if depth == _MOST_EXTENDS:
        return None
    for extended in reversed(_as_list(document.get("extends"))):
        for path in (config.parent / str(extended), config.parent / f"{extended}.json"):
            if path.is_file() and (found := _setting(path, name, depth + 1)):
                return found
    return None


def _read(config: Path) -> JsonObject:
    """Empty if it is not valid, since a build may need nothing of it."""
    try:
        return _parse(config)
    except UnreadableFile:
        return {}


def _parse(config: Path) -> JsonObject:
    text = _STRING_OR_COMMENT.sub(_without_comment, read_text(config))
    text = _STRING_OR_LAST_COMMA.sub(r"\1", text)
    return TextFile(str(config), text).json_object()


def _without_comment(found: re.Match[str]) -> str:
    """Its line ends stay, so that an error names the right line."""
    return found[1] or "\n" * found[0].count("\n")


def _options(document: JsonObject) -> JsonObject:
    options = document.get("compilerOptions")
    return options if isinstance(options, dict) else {}


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]
