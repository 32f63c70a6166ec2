"""Files that a gadget names and esbuild leaves out, as JavaScript expressions for its bundle."""

import base64
import json
import mimetypes
from collections.abc import Callable
from pathlib import Path

from cli.building.esbuild import Builder
from cli.building.places import Place
from cli.building.styles import STYLE_SUFFIXES, Styles
from cli.building.svg import element_tree
from cli.errors import Failure
from conformance.javascript import tsconfig
from conformance.textfile import read_text

# How an import of one ends. The queries are Vite's, and ?react is that of its SVG plugin.
ENDINGS = (
    *(f".module{suffix}" for suffix in STYLE_SUFFIXES),
    "?worker",
    "?worker&inline",
    "?worker&url",
    "?raw",
    "?url",
    "?inline",
    "?init",
    "?react",
)
_SCRIPTS = (".ts", ".tsx", ".js", ".jsx", ".mjs", ".mts", ".cjs")


class Embedded:
    def __init__(
        self, builder: Builder, worker_url: Callable[[Path], str], sheets: Styles | None = None
    ) -> None:
        self._builder, self._worker_url = builder, worker_url
        self._sheets = sheets or Styles(builder)
        self._indexes: dict[str, int] = {}
        self.styles: dict[str, None] = {}

    @property
    def table(self) -> str:
        """The statement that all the other expressions rest on."""
        return f"var $gg$=[{','.join(self._indexes)}];" if self._indexes else ""

    def url(self, name: str, place: Place) -> str | None:
        path = self._take(name, place)
        return self._keep(self._url(path)) if path else None

    def module(self, specifier: str, place: Place) -> str:
        name, _, query = specifier.partition("?")
        path = self._take(name, place)
        if not path:
            faults = tsconfig.faults_in(self._builder.path(place.file).parent)
            raise Failure(f'{place}: there is no file "{name}" to import', *faults)
        match query:
            case "":
                module = self._sheets.module(path)
                self.styles[module.style] = None
                classes = module.classes
                return self._keep(json.dumps(classes | {"default": classes, "__esModule": True}))
            case "raw":
                value = self._quoted(path, read_text(path))
            case "inline" if path.suffix in STYLE_SUFFIXES:
                value = json.dumps(self._sheets.bundle([path]))
            case "react":
                tree = json.dumps(element_tree(path, self._builder.name(path)))
                self._builder.add_input(self._builder.name(path), len(tree))
                value = f"__gguiSvg({tree})"
            case "init":
                program = f"__gguiBytes({self._quoted(path, _base64(path))})"
                value = f"async given=>(await WebAssembly.instantiate({program},given)).instance"
            case "worker" | "worker&inline":
                value = f"(url=>function(given){{return new Worker(url,given)}})({self._url(path)})"
            case _:
                value = self._url(path)
        return self._keep(f"{{default:{value},__esModule:true}}")

    def _url(self, path: Path) -> str:
        if path.suffix in _SCRIPTS:
            return self._worker_url(path)
        # A new table, so that the machine's own does not change the bundle.
        kind = mimetypes.MimeTypes().guess_type(path.name)[0] or "application/octet-stream"
        return self._quoted(path, f"data:{kind};base64,{_base64(path)}")

    def _quoted(self, path: Path, text: str) -> str:
        self._builder.add_input(self._builder.name(path), len(text))
        return json.dumps(text)

    def _keep(self, expression: str) -> str:
        return f"$gg$[{self._indexes.setdefault(expression, len(self._indexes))}]"

    def _take(self, name: str, place: Place) -> Path | None:
        path = self._find(name, place)
        if path:
            self._builder.note_import(self._builder.name(path), place.file, name)
            self._builder.refuse_lfs_pointer(self._builder.name(path))
        return path

    def _find(self, name: str, place: Place) -> Path | None:
        here = (self._builder.folder / place.file).parent.resolve()
        with_packages = [] if name.startswith(".") else [here, *here.parents]
        for path in (here / name, *(each / "node_modules" / name for each in with_packages)):
            for candidate in (path, *(Path(f"{path}{suffix}") for suffix in _SCRIPTS)):
                if candidate.is_file():
                    return candidate.resolve()
        return self._builder.resolve(name) if with_packages else None


def _base64(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()
