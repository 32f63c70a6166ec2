"""A gadget's types, as the one .d.ts that ggui gives to the model that writes a UI."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.limits import TYPES_BYTES, spell_size
from conformance.textfile import read_json_object, read_text

# ggui's type checker has React and ggui's own packages. It can follow no other import.
_OTHER_IMPORT = re.compile(r"""(\bfrom|\bimport\s*\(?)\s*["'](?!react["'/]|@ggui-ai/)""")
_MOST_FAULTS = 5


@dataclass(frozen=True)
class _Types:
    text: str
    faults: list[str]


def declarations_for(folder: Path, entry: Path, names: Iterable[str]) -> tuple[str, list[str]]:
    """The text, if there can be one, and warnings."""
    names = list(names)
    candidates = [_named_in_package(folder)]
    if entry.suffix in (".ts", ".tsx", ".mts"):
        candidates.append(entry)
    warnings = []
    for path in filter(None, candidates):
        try:
            types = _best_types(path, names)
        except (tools.NoDeclarations, JobAborted) as error:
            warnings.append(f"no types are published from {path.name}: {error}")
            continue
        if types.faults:
            headline = f"the types from {path.name} will mislead the model that writes a UI:"
            advice = "Annotate each export with types from your own files, or from React."
            warnings.append("\n".join([headline, *types.faults[:_MOST_FAULTS], advice]))
        return types.text, warnings
    return "", warnings


def _best_types(path: Path, names: list[str]) -> _Types:
    """Packages' types are slow to read and often large, so they are inlined only if that helps."""
    types = _read(path, names, with_packages=False)
    if types.faults:
        with suppress(tools.NoDeclarations, JobAborted):
            fuller = _read(path, names, with_packages=True)
            if not fuller.faults:
                return fuller
    return types


def _read(path: Path, names: list[str], *, with_packages: bool) -> _Types:
    if not path.is_file():
        raise tools.NoDeclarations("package.json names it, but there is no such file")
    text = read_text(path)
    is_declaration = path.stem.endswith(".d")
    if not is_declaration or _OTHER_IMPORT.search(text):
        text = tools.declare(path, with_packages=with_packages)
    if missing := [name for name in names if not re.search(rf"\b{name}\b", text)]:
        raise tools.NoDeclarations(f"it does not declare {', '.join(missing)}")
    if len(text.encode()) > TYPES_BYTES:
        raise tools.NoDeclarations(f"they are over the limit of {spell_size(TYPES_BYTES)}")
    return _Types(text, tools.faults_in_types(text, names))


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
