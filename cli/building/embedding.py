"""Files that a gadget names and esbuild leaves out, as JavaScript expressions for its bundle."""

import base64
import hashlib
import json
import mimetypes
import re
from collections.abc import Callable
from pathlib import Path

from cli.building.esbuild import Builder, Place
from cli.errors import Failure
from conformance.textfile import read_text

# How an import of one ends. The queries are Vite's.
ENDINGS = (
    ".module.css",
    "?worker",
    "?worker&inline",
    "?worker&url",
    "?raw",
    "?url",
    "?inline",
    "?init",
)
_SCRIPTS = (".ts", ".tsx", ".js", ".jsx", ".mjs", ".mts", ".cjs")


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Embedded:
    def __init__(self, builder: Builder, worker_url: Callable[[Path], str]) -> None:
        self._builder, self._worker_url = builder, worker_url
        self._indexes: dict[str, int] = {}
        self.styles: dict[str, None] = {}

    @property
    def table(self) -> str:
        """The statement that all the other expressions rest on."""
        return f"var $gg$=[{','.join(self._indexes)}];" if self._indexes else ""

    def url(self, name: str, place: Place) -> str | None:
        path = self._find(name, place)
        return self._keep(self._url(path)) if path else None

    def module(self, specifier: str, place: Place) -> str:
        name, _, query = specifier.partition("?")
        if not (path := self._find(name, place)):
            raise Failure(f'{place}: there is no file "{name}" to import')
        match query:
            case "":
                classes = self._css_module(path)
                return self._keep(json.dumps(classes | {"default": classes, "__esModule": True}))
            case "raw":
                value = self._quoted(path, read_text(path))
            case "inline" if path.suffix == ".css":
                value = json.dumps(self._builder.run(path, ["--minify"]).style)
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

    def _css_module(self, path: Path) -> dict[str, str]:
        """esbuild's names, FILE_CLASS, are unique only in one bundle, and gadgets share a page."""
        source = f"export {{ default }} from {json.dumps(f'./{self._builder.name(path)}')}"
        built = self._builder.run(path, ["--minify-whitespace", "--charset=utf8"], stdin=source)
        classes = dict(re.findall(r'[{,]"?([^{},"]+?)"?:"([^"]*)"', built.code))
        local = {name for names in classes.values() for name in names.split() if "_" in name}
        mark = f"_{short_digest(built.style)[:6]}"

        def marked(text: str) -> str:
            return re.sub(r"[\w/-]+", lambda name: name[0] + mark * (name[0] in local), text)

        self.styles[marked(built.style)] = None
        return {key: marked(names) for key, names in classes.items()}

    def _quoted(self, path: Path, text: str) -> str:
        self._builder.inputs[self._builder.name(path)] = len(text)
        return json.dumps(text)

    def _keep(self, expression: str) -> str:
        return f"$gg$[{self._indexes.setdefault(expression, len(self._indexes))}]"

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
