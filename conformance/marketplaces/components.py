"""The paths by which a plugin's entry or plugin.json names its parts."""

import posixpath
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import NamedTuple

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.parts import Declaration
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import COMPONENTS, as_list, inside

ABSOLUTE = "is an absolute path"
OUTSIDE = "leads outside the plugin"
MISSING = "is missing"


class _BrokenPath(NamedTuple):
    key: str
    path: str
    fault: str


def broken_paths(declaration: JsonObject, exists: Callable[[str], bool]) -> Iterator[_BrokenPath]:
    """`exists` is called with paths that are relative to the plugin."""
    for key in (*COMPONENTS, "monitors", "workflows"):
        for path in _local_paths(declaration, key):
            relative = posixpath.normpath(path.replace("${CLAUDE_PLUGIN_ROOT}", ".", 1))
            if is_absolute(path):
                yield _BrokenPath(key, path, ABSOLUTE)
            elif relative.split("/")[0] == "..":
                yield _BrokenPath(key, path, OUTSIDE)
            elif not exists(inside(path)):
                yield _BrokenPath(key, path, MISSING)


def _local_paths(declaration: JsonObject, key: str) -> list[str]:
    value = declaration.get(key)
    if key == "monitors":
        value = Declaration("", declaration).values(key)  # it may be under `experimental`
    if key == "commands" and isinstance(value, dict):
        value = [command.get("source") for command in value.values() if isinstance(command, dict)]
    return [path for path in as_list(value) if isinstance(path, str) and "://" not in path]


def broken_paths_in(folder: Folder, declaration: JsonObject) -> Iterator[_BrokenPath]:
    return broken_paths(declaration, existence_in(folder))


def existence_in(folder: Folder) -> Callable[[str], bool]:
    names = sorted(folder)

    def exists(path: str) -> bool:
        # An upload may name thousands of paths among thousands of files, so this bisects.
        after = bisect_left(names, f"{path}/")
        is_folder = after < len(names) and names[after].startswith(f"{path}/")
        return not path or path in folder or is_folder

    return exists
