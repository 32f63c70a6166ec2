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

# A URL or a path is no package, whatever `peerDeps` calls it.
_LEAVES_PACKAGES = re.compile(r"^[\s./\\]|^[^/]*:|(^|/)\.\.(/|$)")


def position(source: str, offset: int) -> dict[str, int]:
    """The line and column, counted from 1, of an offset in UTF-16 units."""
    units = source[:offset].encode("utf-16-le", "surrogatepass")[: 2 * offset]
    before = units.decode("utf-16-le", "surrogatepass").replace("\r\n", "\n").replace("\r", "\n")
    return {"line": before.count("\n") + 1, "column": len(before) - before.rfind("\n")}


def import_faults(
    module: Module, source: str, code: GateCode, peers: Collection[str], advice: str
) -> list[Finding]:
    refused = [found for found in module.imports if not is_allowed(found.source, peers)]
    findings = []
    for found in refused[:MOST_REPORTED]:
        place = position(source, found.offset)
        if found.source is None:
            name, problem = "<dynamic>", "import() must name its module with a string literal"
        else:
            name = found.source[:300]
            problem = f'"{name}" may not be imported; {advice}'
        message = f"line {place['line']}: {problem}"
        findings.append(Finding(code, message, detail={"source": name, **place}))
    return findings


def is_allowed(specifier: str | None, peers: Collection[str]) -> bool:
    if specifier is None or _LEAVES_PACKAGES.search(specifier):
        return False
    parts = specifier.split("/", 8)
    return specifier in ALWAYS_ALLOWED or any(
        "/".join(parts[: count + 1]) in peers for count in range(len(parts))
    )
