"""The paths by which a plugin's entry or plugin.json names its parts."""

import posixpath
from bisect import bisect_left
from collections.abc import Callable, Iterator

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import COMPONENTS, as_list, inside

ABSOLUTE, OUTSIDE, MISSING = "is an absolute path", "leads outside the plugin", "is missing"


def broken_paths(
    declaration: JsonObject, exists: Callable[[str], bool]
) -> Iterator[tuple[str, str, str]]:
    """Each one's key, path and fault. `exists` is asked about paths relative to the plugin."""
    for key in COMPONENTS:
        named = declaration.get(key)
        if key == "commands" and isinstance(named, dict):
            named = [each.get("source") for each in named.values() if isinstance(each, dict)]
        for path in as_list(named):
            if not isinstance(path, str) or "://" in path:
                continue
            relative = posixpath.normpath(path.replace("${CLAUDE_PLUGIN_ROOT}", ".", 1))
            if is_absolute(path):
                yield key, path, ABSOLUTE
            elif relative.split("/")[0] == "..":
                yield key, path, OUTSIDE
            elif not exists(inside(path)):
                yield key, path, MISSING


def broken_paths_in(folder: Folder, declaration: JsonObject) -> Iterator[tuple[str, str, str]]:
    return broken_paths(declaration, existence_in(folder))


def existence_in(folder: Folder) -> Callable[[str], bool]:
    names = sorted(folder)

    def exists(path: str) -> bool:
        """By bisection, as an upload may name thousands of paths among thousands of files."""
        after = bisect_left(names, f"{path}/")
        is_folder = after < len(names) and names[after].startswith(f"{path}/")
        return not path or path in folder or is_folder

    return exists
