"""A gadget's types, as the one .d.ts that ggui gives to the model that writes a UI."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.limits import TYPES_BYTES, spell_size
from conformance.textfile import read_json_object, read_text

_RELATIVE_IMPORT = re.compile(r"""(\bfrom|\bimport\s*\(?)\s*["']\.""")


def declarations_for(folder: Path, entry: Path, names: Iterable[str]) -> tuple[str, list[str]]:
    """The text, if there can be one, and warnings."""
    warnings: list[str] = []
    named = _named_in_package(folder)
    is_typed = entry.suffix in (".ts", ".tsx", ".mts")
    for path in filter(None, [named, entry if is_typed else None]):
        try:
            return _read(path, names, is_source=path == entry), warnings
        except (tools.NoDeclarations, JobAborted) as error:
            warnings.append(f"no types are published from {path.name}: {error}")
    return "", warnings


def _read(path: Path, names: Iterable[str], *, is_source: bool) -> str:
    if not path.is_file():
        raise tools.NoDeclarations("package.json names it, but there is no such file")
    text = read_text(path)
    if is_source or not path.stem.endswith(".d") or _RELATIVE_IMPORT.search(text):
        text = tools.declare(path)
    if missing := [name for name in names if not re.search(rf"\b{name}\b", text)]:
        raise tools.NoDeclarations(f"it does not declare {', '.join(missing)}")
    if len(text.encode()) > TYPES_BYTES:
        raise tools.NoDeclarations(f"they are over the limit of {spell_size(TYPES_BYTES)}")
    return text


def _named_in_package(folder: Path) -> Path | None:
    path = folder / "package.json"
    package = read_json_object(path) if path.is_file() else {}
    name = package.get("types") or package.get("typings") or _exported_types(package.get("exports"))
    return folder / name if isinstance(name, str) else None


def _exported_types(exports: Any) -> Any:
    if not isinstance(exports, dict):
        return None
    inner = (_exported_types(exports.get(key)) for key in (".", "import", "default"))
    return (
        exports.get("types")
        if isinstance(exports.get("types"), str)
        else next(filter(None, inner), None)
    )
