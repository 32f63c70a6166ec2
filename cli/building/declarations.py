"""A gadget's types, as the one .d.ts that ggui gives to the model that writes a UI."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.limits import TYPES_BYTES, spell_size
from conformance.textfile import read_json_object, read_text

# ggui's type checker has React and ggui's own packages. It can follow no other import.
_OTHER_IMPORT = re.compile(r"""(\bfrom|\bimport\s*\(?)\s*["'](?!react["'/]|@ggui-ai/)""")
_MISSING_NAME = re.compile(r"Cannot find (?:name|namespace) '([\w$]+)'")
_DECLARING_WORDS = "interface|type|enum|class|namespace|const|let|var|function"
_OF_A_MODULE = re.compile(r"^(import|export)\b", re.MULTILINE)
_MOST_FAULTS = 5


@dataclass(frozen=True)
class _Types:
    text: str
    faults: list[str]
    obstacle: str = ""  # to inlining the types of packages


def declarations_for(folder: Path, entry: Path, names: Iterable[str]) -> tuple[str, list[str]]:
    """The text, if there can be one, and warnings."""
    names = list(names)
    candidates = [_named_in_package(folder)]
    if entry.suffix in (".ts", ".tsx", ".mts"):
        candidates.append(entry)
    warnings = []
    for path in filter(None, candidates):
        try:
            types = _best_types(folder, path, names)
        except (tools.NoDeclarations, JobAborted) as error:
            warnings.append(f"no types are published from {path.name}: {error}")
            continue
        if types.faults:
            headline = f"the types from {path.name} will mislead the model that writes a UI:"
            advice = "Annotate each export with types from your own files, or from React."
            lines = [headline, *types.faults[:_MOST_FAULTS]]
            if types.obstacle:
                lines.append(f"Merging in the types of installed packages failed: {types.obstacle}")
            warnings.append("\n".join([*lines, advice]))
        return types.text, warnings
    return "", warnings


def _best_types(folder: Path, path: Path, names: list[str]) -> _Types:
    """Packages' types are slow to read and often large, so they are inlined only if that helps."""
    types = _read(path, names, with_packages=False)
    ambient: list[Path] = []
    # One file of global types may need another.
    while more := _files_that_declare(types.faults, folder, besides=[path, *ambient]):
        try:
            types = _read(path, names, with_packages=False, ambient=[*ambient, *more])
        except (tools.NoDeclarations, JobAborted):
            break
        ambient += more
    if not types.faults:
        return types
    try:
        fuller = _read(path, names, with_packages=True, ambient=ambient)
    except (tools.NoDeclarations, JobAborted) as error:
        return replace(types, obstacle=str(error))
    if not fuller.faults:
        return fuller
    new_faults = [fault for fault in fuller.faults if fault not in types.faults]
    return replace(types, obstacle=new_faults[0]) if new_faults else types


def _files_that_declare(faults: list[str], folder: Path, besides: list[Path]) -> list[Path]:
    """The author's .d.ts files with a global that is missing. An editor reads them unasked."""
    missing = _MISSING_NAME.findall("\n".join(faults))
    if not missing:
        return []
    declaration = re.compile(rf"\b({_DECLARING_WORDS})\s+({'|'.join(map(re.escape, missing))})\b")
    found = []
    for path in _own_declaration_files(folder):
        text = path.read_text(encoding="utf-8", errors="replace")
        has_globals = "declare global" in text or not _OF_A_MODULE.search(text)
        if path not in besides and has_globals and declaration.search(text):
            found.append(path)
    return found


def _own_declaration_files(folder: Path) -> list[Path]:
    found = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name != "node_modules" and name[0] != "."]
        found += [Path(parent, name) for name in files if name.endswith(".d.ts")]
    return sorted(path for path in found if path.is_file())


def _read(
    path: Path, names: list[str], *, with_packages: bool, ambient: Sequence[Path] = ()
) -> _Types:
    if not path.is_file():
        raise tools.NoDeclarations("package.json names it, but there is no such file")
    text = read_text(path)
    is_declaration = path.stem.endswith(".d")
    if not is_declaration or ambient or _OTHER_IMPORT.search(text):
        text = tools.declare(path, with_packages=with_packages, ambient=ambient)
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
    if isinstance(exports.get("types"), str):
        return exports["types"]
    for key in (".", "import", "default"):
        if found := _exported_types(exports.get(key)):
            return found
    return None
