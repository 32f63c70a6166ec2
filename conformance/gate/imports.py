"""Which modules published code may load."""

import json
import re
from collections.abc import Collection
from pathlib import Path

from conformance.errors import GateCode
from conformance.gate.report import Finding
from conformance.javascript.tools import Module

ALWAYS_ALLOWED = ("react", "react-dom", "react/jsx-runtime", "@ggui-ai/gadgets")
# ggui's other packages, each with the keys of the host's global that make it up.
HOST_MODULES: dict[str, list[str]] = json.loads(
    (Path(__file__).parents[1] / "javascript/host-modules.json").read_bytes()
)
MOST_REPORTED = 25

# A URL or a path is not a package, even if `peerDeps` lists it.
_URL_OR_PATH = re.compile(r"^[\s./\\]|^[^/]*:|(^|/)\.\.(/|$)")


def position(source: str, offset: int) -> dict[str, int]:
    """The line and column, counted from 1, of an offset in UTF-16 units."""
    units = source[:offset].encode("utf-16-le", "surrogatepass")[: 2 * offset]
    before = units.decode("utf-16-le", "surrogatepass").replace("\r\n", "\n").replace("\r", "\n")
    return {"line": before.count("\n") + 1, "column": len(before) - before.rfind("\n")}


def import_faults(
    module: Module, source: str, code: GateCode, peers: Collection[str], advice: str
) -> list[Finding]:
    refused = [imported for imported in module.imports if not is_allowed(imported.source, peers)]
    findings = []
    for imported in refused[:MOST_REPORTED]:
        place = position(source, imported.offset)
        if imported.source is None:
            name = "<dynamic>"
            problem = "import() must name its module with a string literal"
        else:
            name = imported.source[:300]
            problem = f'"{name}" may not be imported; {advice}'
        message = f"line {place['line']}: {problem}"
        findings.append(Finding(code, message, detail={"source": name, **place}))
    return findings


def is_allowed(specifier: str | None, peers: Collection[str]) -> bool:
    if specifier is None or _URL_OR_PATH.search(specifier):
        return False
    if specifier in ALWAYS_ALLOWED:
        return True
    # A peer also allows its subpaths, such as "lodash/get".
    parts = specifier.split("/", 8)
    prefixes = ("/".join(parts[:length]) for length in range(1, len(parts) + 1))
    return any(prefix in peers for prefix in prefixes)
