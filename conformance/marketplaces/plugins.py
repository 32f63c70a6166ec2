"""The names and paths that all readers of a Claude Code plugin share."""

import posixpath
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import Folder
from conformance.textfile import TextFile

PLUGIN_JSON = ".claude-plugin/plugin.json"
COMPONENTS = ("commands", "agents", "skills", "hooks", "mcpServers", "lspServers", "outputStyles")


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def inside(path: str) -> str:
    """A component's path, relative to the plugin. Empty for the plugin's own folder."""
    return posixpath.normpath("/" + path.removeprefix("${CLAUDE_PLUGIN_ROOT}")).lstrip("/")


def files_under(folder: Folder, path: str) -> list[str]:
    relative = inside(path)
    if relative in folder:
        return [relative]
    prefix = f"{relative}/" if relative else ""
    return sorted(name for name in folder if name.startswith(prefix))


def read_object(folder: Folder, path: str) -> JsonObject:
    """Raises UnreadableFile."""
    return TextFile.decode(folder[path].content, path).json_object()
