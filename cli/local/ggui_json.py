"""Finds what ggui itself cannot read in a ggui.json. This command is more lenient than ggui."""

import re
from collections.abc import Iterator
from typing import Any

from cli.spelling import near_miss
from conformance.textfile import TextFile

# The only keys that ggui 0.11 takes in each of these objects. Those with a ! must be there.
_KEYS = {
    "": "schema! protocol! app! operator blueprints primitives theme agent storage generation "
    "registry mcpMounts",
    "app": "slug! name! gadgets publicEnv defaultDisplayMode",
    "app.gadgets": "package! version! exports! bundleUrl bundleHost bundleSri styleUrl connect "
    "requires typesUrl typesSri",
    "app.gadgets.exports": "hook component description usage example gotchas permission",
    "operator": "name url tagline contact",
    "blueprints": "include",
    "primitives": "packages local",
    "theme": "preset file mode overrides",
    "agent": "entry!",
    "storage": "renders vectors threads",
    "generation": "model! keySource",
}


def unreadable_parts(file: TextFile) -> list[str]:
    causes = list(_key_faults(file.json_object(), ""))
    if file.encoding != "utf-8":
        causes.insert(0, f"it is in {file.encoding[:6].upper()}; save it as UTF-8")
    elif file.mark:
        causes.insert(0, "it starts with a byte-order mark; save it as UTF-8 without one")
    return causes


def _key_faults(value: Any, path: str) -> Iterator[str]:
    where = f" in {path}" if path else ""
    if isinstance(value, list):
        for item in value:
            yield from _key_faults(item, path)
    elif isinstance(value, dict) and path == "app.publicEnv":
        for key in value:
            if not re.fullmatch("GGUI_PUBLIC_APP_[A-Z0-9_]+", key):
                yield f'it refuses the key "{key}"{where}, where each is like GGUI_PUBLIC_APP_NAME'
    elif isinstance(value, dict) and path in _KEYS:
        is_required = {key.rstrip("!"): key.endswith("!") for key in _KEYS[path].split()}
        for key, child in value.items():
            if key in is_required:
                yield from _key_faults(child, f"{path}.{key}".lstrip("."))
            elif meant := near_miss(key, is_required):
                yield f'it refuses the key "{key}"{where}; did you mean "{meant}"?'
            else:
                yield f'it refuses the key "{key}"{where}'
        for key in is_required:
            if is_required[key] and key not in value:
                yield f'it needs the key "{key}"{where}'
