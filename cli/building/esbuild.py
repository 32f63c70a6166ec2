"""esbuild, over an author's files and node_modules."""

import json
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cli.building import native
from cli.errors import Failure
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.textfile import read_text

_OUT = ".ggui-output"
_LOADERS = {
    "dataurl": "png jpg jpeg gif webp avif bmp svg ico cur woff woff2 ttf otf eot mp3 wav ogg mp4 "
    "webm",
    "text": "md html csv glsl frag vert",
    "jsx": "js",
    "js": "wasm",  # the toolchain reads one as a module
}
_ARGUMENTS = (
    "--bundle",
    "--format=esm",
    "--target=es2022",
    "--platform=browser",
    "--conditions=module,production",
    "--jsx=automatic",
    "--log-level=warning",
    "--log-limit=0",
    f"--metafile={_OUT}.json",
    *(f"--loader:.{each}={name}" for name, listed in _LOADERS.items() for each in listed.split()),
)
_ABOUT_FLAGS = re.compile(r"  (You can mark the path|The package .* wasn't found on the file)")
_MOST_ERRORS = 5


class Place(NamedTuple):
    file: str  # from the gadget's folder
    line: int

    @property
    def is_ours(self) -> bool:
        return "javascript/dist/shims/" in self.file

    @property
    def is_the_authors(self) -> bool:
        return not self.is_ours and "node_modules/" not in self.file

    def source_line(self, folder: Path) -> str:
        path = folder / self.file
        lines = read_text(path).split("\n") if self.is_the_authors and path.is_file() else []
        return "".join(lines[self.line - 1 : self.line]).strip()[:200]

    def __str__(self) -> str:
        return f"{self.file.rpartition('node_modules/')[2]}:{self.line}"


@dataclass(frozen=True)
class Output:
    code: str
    style: str
    source_map: str
    externals: set[tuple[str, str]]  # each import that was left as it is, after its file

    def locate(self, positions: Sequence[tuple[int, int]]) -> list[Place | None]:
        """Where lines and columns of the code, counted from 0, came from."""
        return [found and Place(*found) for found in tools.locate(self.source_map, positions)]

    def describe(self, folder: Path, stack: Sequence[tuple[int, int]]) -> list[str]:
        """Where an error was thrown, and the author's own line that led there."""
        places = [each for each in self.locate(stack) if each and not each.is_ours]
        own = [each for each in places if each.is_the_authors]
        lines = (f"{each}: {each.source_line(folder)}" for each in places[:1] + own[:1])
        return [line.removesuffix(": ") for line in dict.fromkeys(lines)]


class _Message:
    """One of the errors or warnings in esbuild's log."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self.is_error = text.startswith("ERROR")
        where = re.search(r"^ +(.+):(\d+):\d+:$", text, re.MULTILINE)
        self.place = Place(where[1], int(where[2])) if where else Place("", 0)
        unresolved = re.match(r'ERROR\] Could not resolve "(.+)"', text)
        self.package = package_of(unresolved[1]) if unresolved else ""
        self.specifier = unresolved[1] if unresolved else ""

    @property
    def is_fatal(self) -> bool:
        """An import that is undefined can be tested for, but not called, read from or rendered."""
        undefined = re.match(r'WARNING\] Import "(.+?)" will always be undefined', self.text)
        name = re.escape(undefined[1]) if undefined else ""
        misuse = rf"\.{name}\s*[(.\[`]|<[\w$]+\.{name}\b"
        return self.is_error or bool(name and re.search(misuse, self.text))

    def __str__(self) -> str:
        """Without esbuild's advice about its own flags, which an author cannot give."""
        paragraphs = self.text.partition("] ")[2].split("\n\n")
        return "\n".join(each for each in paragraphs if not _ABOUT_FLAGS.match(each))


def package_of(path: str) -> str:
    """The package that a specifier, or a path under node_modules, names."""
    parts = path.rpartition("node_modules/")[2].split("/")
    return "/".join(parts[: 2 if parts[0].startswith("@") else 1])


def named_file(folder: Path, field: str, name: str) -> Path:
    path = folder / name.replace("\\", "/")
    if "\0" in name or not path.is_file():
        raise Failure(f'the manifest\'s "{field}" is {name}, but there is no such file in {folder}')
    return path.resolve()


class Builder:
    """Runs esbuild in a folder, and gathers what went in and what it has to say."""

    def __init__(self, folder: Path, peers: Collection[str] = ()) -> None:
        self.folder, self.peers = folder.resolve(), peers
        self.inputs: Counter[str] = Counter()  # the bytes that each file became
        self.warnings: dict[str, None] = {}
        self.missing_peers: set[str] = set()

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def name(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def run(self, entry: Path, arguments: Iterable[str], stdin: str = "") -> Output:
        """If `stdin` is given, that is the input, and `entry` only names it."""
        name = self.name(entry)
        out = f"--outfile={_OUT}{'.css' if entry.suffix == '.css' and not stdin else '.js'}"
        given = [*([] if stdin else [f"./{name}"]), out, *_ARGUMENTS, *arguments]
        files, messages = self._attempt(name, given, stdin)
        if more := self._doing_without(messages):
            files, messages = self._attempt(name, given + more, stdin)
        if fatal := [each for each in messages if each.is_fatal][:_MOST_ERRORS]:
            lines = [line for each in fatal for line in str(each).splitlines()]
            if any(each.package[:1] not in ("", ".") for each in fatal):
                lines.append("Install the package with npm.")
            raise Failure(f"{name} does not bundle:", *lines)
        self.warnings |= dict.fromkeys(map(str, messages))
        metadata = json.loads(files[".json"])
        self.inputs.update(dict.fromkeys(metadata["inputs"], 0))
        for written in metadata["outputs"].values():
            self.inputs.update({n: each["bytesInOutput"] for n, each in written["inputs"].items()})
        externals = {
            (importer, each["path"])
            for importer, described in metadata["inputs"].items()
            for each in described["imports"]
            if each.get("external")
        }
        code, style, source_map = (files.get(end, "") for end in (".js", ".css", ".js.map"))
        return Output(code, style, source_map, externals)

    def resolve(self, specifier: str) -> Path | None:
        """Through a package's `exports`, or the `paths` of tsconfig.json."""
        suffixes = (".module.css", *re.findall(r"\.\w+$", specifier))
        unread = (f"--loader:{suffix}=empty" for suffix in suffixes)
        arguments = [*_ARGUMENTS, f"--outfile={_OUT}.js", *unread]
        files, _ = self._attempt(specifier, arguments, f"import {json.dumps(specifier)}")
        [found] = json.loads(files[".json"])["inputs"]["<stdin>"]["imports"] if files else [{}]
        path = self.folder / found.get("path", "")
        return path if path.is_file() else None

    def _doing_without(self, messages: list[_Message]) -> list[str]:
        """Arguments that get past a peer that is not installed, and a package's Node branch."""
        arguments = []
        authors = {each.specifier for each in messages if each.place.is_the_authors}
        for each in messages:
            if each.package in self.peers:
                self.missing_peers.add(each.package)
                arguments.append(f"--external:{each.package}")
                self.warn(
                    f"the peer {each.package} is not installed, so it is not in the bundle. ggui's "
                    "host supplies no peer, and will not load this gadget. Install it with npm."
                )
            elif "is built into node" in each.text and each.specifier not in authors:
                arguments.append(f"--alias:{each.specifier}={tools.SHIMS}/empty.js")
                self.warn(
                    f'{package_of(each.place.file)} imports Node\'s "{each.specifier}", which is '
                    "empty in the bundle. If it is used, install a browser version under that name."
                )
        return arguments

    def _attempt(
        self, name: str, arguments: list[str], stdin: str
    ) -> tuple[dict[str, str], list[_Message]]:
        """What was written, by suffix, and what was logged."""
        try:
            build = native.build(self.folder, arguments, stdin)
            files, log = build.files, build.log
        except tools.BuildError as error:
            files, log = {}, str(error)
        except JobAborted as error:
            raise Failure(f"{name} does not bundle: it {error}") from None
        log = re.sub(rf"(?ms)^(\d+ (warning|error)|  {_OUT}).*", "", log)
        texts = {n.removeprefix(_OUT): data.decode(errors="replace") for n, data in files.items()}
        return texts, list(map(_Message, re.split(r"(?m)^\S+ \[(?=ERROR|WARNING)", log)[1:]))
