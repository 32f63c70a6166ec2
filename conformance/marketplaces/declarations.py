"""What an entry and a plugin.json have in common: the forms that Claude Code takes for each key."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from conformance.jsontext import JsonObject
from conformance.marketplaces.dependencies import dependency_of
from conformance.marketplaces.parts import Declaration
from conformance.marketplaces.plugins import COMPONENTS, as_list

_TEXT_LABELS = ("description", "category", "license", "displayName", "repository", "homepage")
_LABELS = (*_TEXT_LABELS, "author", "tags", "keywords")
_ENDINGS = {"agents": ".md"} | dict.fromkeys(
    ("hooks", "lspServers", "mcpServers", "monitors"), ".json"
)
_MCP_BUNDLES = (".mcpb", ".dxt")
_MAY_BE_INLINE = ("hooks", "mcpServers", "lspServers")
_SETTING_TYPES = ("string", "number", "boolean", "directory", "file")
_TYPES_OF_OTHER_KEYS: dict[str, type | tuple[type, ...]] = {
    "version": str,
    "settings": dict,
    "channels": list,
    "monitors": (str, list),
    "dependencies": list,
    "userConfig": dict,
}


class _FormFault(NamedTuple):
    key: str
    message: str


def malformed_labels(declared: JsonObject) -> list[str]:
    """Labels only describe a plugin. Claude Code ignores bad ones only in plugin.json."""
    return [key for key in _LABELS if key in declared and not _is_valid_label(key, declared[key])]


def _is_valid_label(key: str, value: Any) -> bool:
    if key == "author":
        return _is_valid_author(value)
    if key in ("tags", "keywords"):
        return isinstance(value, list) and all(isinstance(word, str) for word in value)
    if not isinstance(value, str):
        return False
    if key == "homepage":
        return re.match(r"[A-Za-z][\w+.-]*:\S", value) is not None
    return True


def _is_valid_author(author: Any) -> bool:
    if not isinstance(author, dict) or not author.get("name"):
        return False
    return all(isinstance(author.get(key, ""), str) for key in ("name", "email", "url"))


def form_faults(declared: JsonObject) -> Iterator[_FormFault]:
    """Each key that stops an install, and why."""
    for key in (*COMPONENTS, "workflows"):
        if key in declared:
            for fault in _component_faults(key, declared[key]):
                yield _FormFault(key, fault)
    for place in Declaration("", declared).values("monitors"):
        if isinstance(place, str) and (monitors_fault := _part_fault("monitors", place)):
            yield _FormFault("monitors", monitors_fault)
    for key, types in _TYPES_OF_OTHER_KEYS.items():
        if key in declared and not isinstance(declared[key], types):
            yield _FormFault(key, "it has the wrong type")
    if not all(map(dependency_of, as_list(declared.get("dependencies")))):
        message = 'each must be "name", "name@marketplace" or {"name": …, "version": …}'
        yield _FormFault("dependencies", message)
    settings = declared.get("userConfig")
    if isinstance(settings, dict):
        for name, setting in settings.items():
            if setting_fault := _setting_fault(name, setting):
                yield _FormFault("userConfig", setting_fault)


def _setting_fault(name: str, setting: Any) -> str | None:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        return f"{name} may have only letters, digits and _"
    is_complete = (
        isinstance(setting, dict)
        and isinstance(setting.get("title"), str)
        and isinstance(setting.get("description"), str)
        and setting.get("type") in _SETTING_TYPES
    )
    if not is_complete:
        return f"{name} needs a title, a description and a type of {_SETTING_TYPES}"
    return None


def _component_faults(key: str, value: Any) -> Iterator[str]:
    if key == "commands" and isinstance(value, dict):
        yield from _command_faults(value)
        return
    parts = value if isinstance(value, list) else [value]  # `as_list` would let a null pass.
    for part in parts:
        if fault := _part_fault(key, part):
            yield fault


def _part_fault(key: str, part: Any) -> str | None:
    if key in _MAY_BE_INLINE and isinstance(part, dict):
        return None
    if not isinstance(part, str):
        return "it must be a path, or a list of paths"
    if key == "mcpServers" and part.endswith(_MCP_BUNDLES):
        return None
    if key == "skills" and part == ".":
        return None
    if not part.startswith("./"):
        return f"{part} must start with ./"
    if "\\" in part:
        return f"{part} may have no backslash"
    if key in _ENDINGS and not part.endswith(_ENDINGS[key]):
        return f"{part} must end in {_ENDINGS[key]}"
    return None


def _command_faults(commands: JsonObject) -> Iterator[str]:
    for name, command in commands.items():
        if not _has_source_or_content(command):
            yield f'{name} must be an object with either "source" or "content"'
        elif "source" in command and (fault := _part_fault("commands", command["source"])):
            yield fault


def _has_source_or_content(command: Any) -> bool:
    if not isinstance(command, dict):
        return False
    values = [command[key] for key in ("source", "content") if key in command]
    return len(values) == 1 and isinstance(values[0], str)
