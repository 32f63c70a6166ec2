"""An installed blueprint's folder, in the form that `ggui serve` can bundle.

ggui.lock pins two files: the source, and ggui.ui.json with "index.tsx" as its entry point. The real
entry point and the support files follow from those two, so every release can share one lock.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cli.references import Reference
from conformance.canonical import canonical_json
from conformance.digests import subresource_integrity
from conformance.jsontext import JsonError, JsonObject, dump_json, parse_json_bytes
from conformance.manifests.gadget import BUILT_IN_PACKAGE

INSTALL_FOLDER = ".ggui/installed-blueprints"
_SOURCE = "index.tsx"
_UI_MANIFEST = "ggui.ui.json"
_ENTRY_WITH_REACT = "entry.js"

# `audit` compares installed files with these texts, so a change makes them read as altered.
_GADGET_MODULE = """\
// Written by `ggui install`. ggui's frame loads the gadget, and may render before it has arrived.
const gadget = %s;
const loaded = () => globalThis.__ggui__?.gadgets?.[gadget];
const deadline = Date.now() + 30000;
const mayStillArrive = () => globalThis.__ggui__?.gadgets && !loaded() && Date.now() < deadline;
const deferred = (name) => (...given) => {
  // React waits for a promise that is thrown, and then renders again.
  if (mayStillArrive()) throw new Promise((resolve) => setTimeout(resolve, 50));
  if (!loaded()?.[name]) throw new Error(`${name} of ${gadget} is not loaded`);
  return loaded()[name](...given);
};
const isSpecial = (name) => typeof name !== "string" || name === "__esModule" || name === "then";
const get = (_, name) => (isSpecial(name) ? undefined : (loaded()?.[name] ?? deferred(name)));
// esbuild copies a module's own keys, but keeps its prototype.
module.exports = Object.create(new Proxy({}, { get }));
"""
_REACT_AS_A_GLOBAL = {
    _ENTRY_WITH_REACT: """\
// Written by `ggui install`. The blueprint counts on a global React, and ggui's frame has none.
import "./global-react.js";
export { default } from "./index.tsx";
""",
    "global-react.js": 'import React from "react";\nglobalThis.React ??= React;\n',
}
_NAMES_REACT = re.compile(r"\bReact\s*[.;]")
_IMPORTS_REACT = re.compile(r"\bimport\s*(\*\s*as\s+)?React\b")


def folder_of(reference: Reference) -> Path:
    """From the app's root."""
    return Path(INSTALL_FOLDER, f"{reference.scope[1:]}__{reference.name}__{reference.version}")


def digest_of(name: str, content: bytes) -> str:
    """Blind to line ends and JSON layout, which git and formatters change."""
    if name.endswith(".json"):
        with suppress(JsonError):
            content = canonical_json(parse_json_bytes(content))
    return subresource_integrity(content.replace(b"\r\n", b"\n"))


@dataclass(frozen=True)
class Layout:
    """The files that one version's folder should hold."""

    reference: Reference
    source: bytes
    ui: JsonObject

    @classmethod
    def of_manifest(cls, reference: Reference, manifest: JsonObject) -> "Layout":
        # ggui allows no + in an id.
        ui_id = f"{reference.scope[1:]}:{reference.name}:{reference.version}".replace("+", "_")
        ui = {"id": ui_id, "name": reference.artifact_id}
        if "description" in manifest:
            ui["description"] = manifest["description"]
        ui["contract"] = manifest.get("contract", {})
        return cls(reference, manifest["source"].encode(errors="replace"), ui)

    @property
    def gadgets(self) -> dict[str, list[str]]:
        """The exports that its contract names, by package, less ggui's built-in ones."""
        listed: Any = self.ui
        for key in ("contract", "clientCapabilities", "gadgets"):
            listed = _as_object(listed.get(key))
        return {
            package: list(_as_object(exports))
            for package, exports in listed.items()
            if package != BUILT_IN_PACKAGE
        }

    @property
    def entry_point(self) -> str:
        """ggui resolves it from the app's root."""
        name = _ENTRY_WITH_REACT if self._needs_global_react else _SOURCE
        return (folder_of(self.reference) / name).as_posix()

    def files(self) -> dict[str, bytes]:
        return self._own_files(self.entry_point) | self.support_files()

    def pinned_digests(self) -> dict[str, str]:
        return {name: digest_of(name, data) for name, data in self._own_files(_SOURCE).items()}

    def support_files(self) -> dict[str, bytes]:
        """`ggui serve` looks for a gadget on the disk, and would take the app's own JSX options."""
        packages = list(self.gadgets)
        if BUILT_IN_PACKAGE.encode() in self.source:
            packages.append(BUILT_IN_PACKAGE)
        texts, paths = {}, {}
        for package in packages:
            name = f"gadgets/{package.removeprefix('@').replace('/', '+')}.cjs"
            texts[name] = _GADGET_MODULE % json.dumps(package)
            paths[package] = [f"./{name}"]
        options = {"jsx": "react-jsx", "paths": paths}
        texts["tsconfig.json"] = f"{dump_json({'compilerOptions': options}, indent=2)}\n"
        if self._needs_global_react:
            texts |= _REACT_AS_A_GLOBAL
        return {name: text.encode() for name, text in texts.items()}

    @property
    def _needs_global_react(self) -> bool:
        """A wrong "yes", as for a mention in a comment, does no harm."""
        text = self.source.decode(errors="replace")
        return bool(_NAMES_REACT.search(text)) and not _IMPORTS_REACT.search(text)

    def _own_files(self, entry_point: str) -> dict[str, bytes]:
        ui = dump_json(self.ui | {"entryPoint": entry_point}, indent=2)
        return {_SOURCE: self.source, _UI_MANIFEST: f"{ui}\n".encode()}


class InstalledFolder:
    """What one version's folder holds now."""

    def __init__(self, app_root: Path, reference: Reference) -> None:
        folder = app_root / folder_of(reference)
        self._contents = {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in sorted(folder.rglob("*"))
            if path.is_file() and path.name != ".DS_Store"
        }
        ui = {}
        with suppress(JsonError):
            ui = _as_object(parse_json_bytes(self._contents.get(_UI_MANIFEST, b"")))
        self.layout = Layout(reference, self._contents.get(_SOURCE, b""), ui)

    def holds(self, name: str, content: bytes) -> bool:
        if name not in self._contents:
            return False
        return digest_of(name, self._contents[name]) == digest_of(name, content)

    def names(self) -> list[str]:
        return list(self._contents)

    def digests(self) -> dict[str, str]:
        """As ggui.lock has them. A support file is among them only if it has been altered."""
        digests = {name: digest_of(name, content) for name, content in self._contents.items()}
        if self.layout.ui.get("entryPoint") == self.layout.entry_point:
            digests[_UI_MANIFEST] = self.layout.pinned_digests()[_UI_MANIFEST]
        for name, content in self.layout.support_files().items():
            if self.holds(name, content):
                del digests[name]
        return digests

    def needs_mending(self) -> bool:
        return not all(self.holds(name, content) for name, content in self.layout.files().items())


def _as_object(value: Any) -> JsonObject:
    return value if isinstance(value, dict) else {}
