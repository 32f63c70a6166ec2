"""What an entry and a plugin.json have in common: the forms that Claude Code takes for each key."""

import re
from collections.abc import Iterator
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.dependencies import dependency_of
from conformance.marketplaces.plugins import COMPONENTS, as_list

_TEXTS = ("description", "category", "license", "displayName", "repository", "homepage")
_ENDINGS = {"agents": ".md", "hooks": ".json", "lspServers": ".json", "mcpServers": ".json"}
_MCP_BUNDLES = (".mcpb", ".dxt")
_INLINE = ("hooks", "mcpServers", "lspServers")
_SETTING_TYPES = ("string", "number", "boolean", "directory", "file")
_OTHERS: dict[str, type | tuple[type, ...]] = {
    "version": str,
    "settings": dict,
    "channels": list,
    "monitors": (str, list),
    "dependencies": list,
    "userConfig": dict,
}


def malformed_labels(declared: JsonObject) -> list[str]:
    """The keys that only describe a plugin. The client ignores these in plugin.json alone."""

    def is_good(key: str, value: Any) -> bool:
        if key == "author":
            texts = (
                [value.get(k, "") for k in ("name", "email", "url")]
                if isinstance(value, dict)
                else [""]
            )
            return bool(texts[0]) and all(isinstance(each, str) for each in texts)
        if key in ("tags", "keywords"):
            return isinstance(value, list) and all(isinstance(each, str) for each in value)
        is_url = re.match(r"[A-Za-z][\w+.-]*:\S", str(value))
        return isinstance(value, str) and (key != "homepage" or bool(is_url))

    labels = (*_TEXTS, "author", "tags", "keywords")
    return [key for key in labels if key in declared and not is_good(key, declared[key])]


def form_faults(declared: JsonObject) -> Iterator[tuple[str, str]]:
    """Each key that stops an install, and why."""
    for key in declared.keys() & {*COMPONENTS}:
        if key == "commands" and isinstance(declared[key], dict):
            yield from ((key, fault) for fault in _command_faults(declared[key]))
        else:
            given = [None] if declared[key] is None else as_list(declared[key])
            yield from ((key, fault) for each in given if (fault := _part_fault(key, each)))
    for key, kinds in _OTHERS.items():
        if key in declared and not isinstance(declared[key], kinds):
            yield key, "it has the wrong type"
    if not all(map(dependency_of, as_list(declared.get("dependencies")))):
        yield "dependencies", 'each must be "name", "name@marketplace" or {"name": …, "version": …}'
    settings = declared.get("userConfig")
    for name, setting in settings.items() if isinstance(settings, dict) else ():
        about = (
            [setting.get(k) for k in ("title", "description")]
            if isinstance(setting, dict)
            else [None]
        )
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            yield "userConfig", f"{name} may have only letters, digits and _"
        elif (
            not all(isinstance(t, str) for t in about) or setting.get("type") not in _SETTING_TYPES
        ):
            yield (
                "userConfig",
                f"{name} needs a title, a description and a type of {_SETTING_TYPES}",
            )


def _part_fault(key: str, part: Any) -> str | None:
    if not isinstance(part, str):
        is_inline = key in _INLINE and isinstance(part, dict)
        return None if is_inline else "it must be a path, or a list of paths"
    if key == "mcpServers" and part.endswith(_MCP_BUNDLES):
        return None
    if not part.startswith("./") and (key, part) != ("skills", "."):
        return f"{part} must start with ./"
    if "\\" in part:
        return f"{part} may have no backslash"
    return None if part.endswith(_ENDINGS.get(key, "")) else f"{part} must end in {_ENDINGS[key]}"


def _command_faults(commands: JsonObject) -> Iterator[str]:
    for name, command in commands.items():
        given = (
            [command[k] for k in ("source", "content") if k in command]
            if isinstance(command, dict)
            else []
        )
        if len(given) != 1 or not isinstance(given[0], str):
            yield f'{name} must be an object with either "source" or "content"'
        elif "source" in command and (fault := _part_fault("commands", command["source"])):
            yield fault
