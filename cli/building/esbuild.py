"""esbuild, over an author's files and node_modules."""

import json
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cli.building import native
from cli.building.messages import Message, messages_in
from cli.building.places import Place, installed_package, package_of
from cli.errors import Failure
from conformance import lfs
from conformance.javascript import tools
from conformance.javascript.process import JobAborted
from conformance.jsontext import JsonObject

_OUT = ".ggui-output"
MEDIA_TYPES = (
    "png jpg jpeg gif webp avif bmp svg ico cur woff woff2 ttf otf eot mp3 wav ogg mp4 webm"
)
_LOADER_OF_SUFFIX = {
    **dict.fromkeys(MEDIA_TYPES.split(), "dataurl"),
    **dict.fromkeys(["md", "html", "csv", "glsl", "frag", "vert"], "text"),
    "js": "jsx",
    "wasm": "js",  # the toolchain reads one as a module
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
    *(f"--loader:.{suffix}={loader}" for suffix, loader in _LOADER_OF_SUFFIX.items()),
)
# A package may name its style sheet apart from its script.
AS_STYLES = ("--conditions=style,module,production", "--main-fields=style,browser,module,main")
_STDIN = "<stdin>"
_MOST_ERRORS = 5


@dataclass(frozen=True)
class Output:
    code: str
    style: str
    source_map: str
    externals: set[tuple[str, str]]  # each import that was left as it is, after its file
    files: list[str] = field(default_factory=list)  # each after those that it imports

    def locate(self, positions: Sequence[tuple[int, int]]) -> list[Place | None]:
        """Where lines and columns of the code, counted from 0, came from."""
        located = tools.locate(self.source_map, positions)
        return [Place(*found) if found else None for found in located]

    def describe(self, folder: Path, stack: Sequence[tuple[int, int]]) -> list[str]:
        """Where an error was thrown, and the author's own line that led there."""
        places = [each for each in self.locate(stack) if each and not each.is_ours]
        own = [each for each in places if each.is_the_authors]
        lines = (f"{each}: {each.source_line(folder)}" for each in places[:1] + own[:1])
        return [line.removesuffix(": ") for line in dict.fromkeys(lines)]


@dataclass(frozen=True)
class _Attempt:
    written: dict[str, str]  # by suffix
    messages: list[Message]


@dataclass(frozen=True)
class _Import:
    importer: str
    specifier: str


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
        self._first_imports: dict[str, _Import] = {}

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def name(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def path(self, name: str) -> Path:
        return (self.folder / name).resolve()

    def add_input(self, name: str, size: int = 0) -> None:
        """A file that goes through esbuild twice counts once."""
        self.inputs[name] = max(self.inputs[name], size)

    def note_import(self, name: str, importer: str, specifier: str) -> None:
        if importer != _STDIN:
            self._first_imports.setdefault(name, _Import(importer, specifier))

    def imported_at(self, name: str) -> list[str]:
        """The lines that lead to a file, as details for a message."""
        lines, seen = [], {name}
        while (found := self._first_imports.get(name)) and found.importer not in seen:
            name = found.importer
            seen.add(name)
            place = Place.of_text(self.folder, name, found.specifier)
            lines.append(f"{place}: {place.source_line(self.folder)}".removesuffix(": "))
        return lines[:3]

    def refuse_lfs_pointer(self, name: str) -> None:
        path = self.folder / name
        is_short = path.is_file() and path.stat().st_size < lfs.LONGEST_POINTER
        if is_short and lfs.is_pointer(path.read_bytes()):
            message = f"{name} is a Git LFS pointer, not the file itself; run `git lfs pull`"
            raise Failure(message, *self.imported_at(name))

    def run(
        self,
        entry: Path,
        arguments: Iterable[str],
        stdin: str = "",
        replaced: Mapping[Path, str] | None = None,
    ) -> Output:
        """If `stdin` is given, that is the input, and `entry` only names it.

        `replaced` has the text that esbuild is to read in place of some files.
        """
        name = self.name(entry)
        suffix = ".css" if entry.suffix == ".css" and not stdin else ".js"
        given = [f"--outfile={_OUT}{suffix}", *_ARGUMENTS, *arguments]
        if not stdin:
            given.insert(0, f"./{name}")
        attempt = self._attempt(name, given, stdin, replaced)
        if workarounds := self._workarounds(attempt.messages):
            attempt = self._attempt(name, given + workarounds, stdin, replaced)
        self._require_success(name, attempt.messages)
        self.warnings |= dict.fromkeys(map(str, attempt.messages))
        metadata = json.loads(attempt.written[".json"])
        externals = self._take_note_of(metadata)
        return Output(
            code=attempt.written.get(".js", ""),
            style=attempt.written.get(".css", ""),
            source_map=attempt.written.get(".js.map", ""),
            externals=externals,
            files=_in_import_order(metadata["inputs"], _STDIN if stdin else name),
        )

    def resolve(self, specifier: str, arguments: Iterable[str] = ()) -> Path | None:
        """Through a package's `exports`, or the `paths` of tsconfig.json."""
        suffixes = (".module.css", ".css", *re.findall(r"\.\w+$", specifier))
        unread = (f"--loader:{suffix}=empty" for suffix in suffixes)
        given = [*_ARGUMENTS, f"--outfile={_OUT}.js", *unread, *arguments]
        written = self._attempt(specifier, given, f"import {json.dumps(specifier)}").written
        if not written:
            return None
        [found] = json.loads(written[".json"])["inputs"][_STDIN]["imports"]
        path = self.folder / found["path"]
        return path if path.is_file() else None

    def _require_success(self, name: str, messages: list[Message]) -> None:
        errors = [message for message in messages if message.is_fatal][:_MOST_ERRORS]
        if not errors:
            return
        lines = []
        for error in errors:
            self.refuse_lfs_pointer(error.place.file)
            lines += str(error).splitlines()
        lines += self.imported_at(errors[0].place.file)
        advice = dict.fromkeys(error.advice(self.folder) for error in errors)
        raise Failure(f"{name} does not bundle:", *lines, *filter(None, advice))

    def _take_note_of(self, metadata: JsonObject) -> set[tuple[str, str]]:
        """Gives the imports that esbuild left as they were."""
        externals = set()
        for importer, described in metadata["inputs"].items():
            self.add_input(importer)
            for imported in described["imports"]:
                if imported.get("external"):
                    externals.add((importer, imported["path"]))
                else:
                    self.note_import(
                        imported["path"], importer, imported.get("original", imported["path"])
                    )
        for written in metadata["outputs"].values():
            for name, share in written["inputs"].items():
                self.add_input(name, share["bytesInOutput"])
        for name in metadata["inputs"]:
            if not name.endswith("js"):  # most are scripts, where a pointer is a syntax error
                self.refuse_lfs_pointer(name)
        return externals

    def _workarounds(self, messages: list[Message]) -> list[str]:
        """Arguments that get past imports which a build can do without, or find elsewhere."""
        arguments = []
        authors = {message.specifier for message in messages if message.place.is_the_authors}
        for message in messages:
            if message.package in self.peers:
                self.missing_peers.add(message.package)
                arguments.append(f"--external:{message.package}")
                self.warn(
                    f"the peer {message.package} is not installed, so it is not in the bundle. "
                    "ggui's host supplies no peer, and will not load this gadget. "
                    "Install it with npm."
                )
            elif message.is_of_a_node_module and message.specifier not in authors:
                arguments.append(f"--alias:{message.specifier}={tools.SHIMS}/empty.js")
                self.warn(
                    f'{package_of(message.place.file)} imports Node\'s "{message.specifier}", '
                    "which is empty in the bundle. If it is used, install a browser version under "
                    "that name."
                )
            elif style_sheet := self._style_sheet_for(message):
                arguments.append(f"--alias:{message.specifier}=./{self.name(style_sheet)}")
        return arguments

    def _style_sheet_for(self, message: Message) -> Path | None:
        """A script may import a package that has only a style sheet."""
        is_of_a_package = message.package and not message.package.startswith(".")
        if not (is_of_a_package and installed_package(self.folder, message.package)):
            return None
        return self.resolve(message.specifier, AS_STYLES)

    def _attempt(
        self,
        name: str,
        arguments: list[str],
        stdin: str,
        replaced: Mapping[Path, str] | None = None,
    ) -> _Attempt:
        try:
            if replaced:
                build = tools.build(self.folder, arguments, stdin, replaced)
            else:
                build = native.build(self.folder, arguments, stdin)
            files, log = build.files, build.log
        except tools.BuildError as error:
            files, log = {}, str(error)
        except JobAborted as error:
            raise Failure(f"{name} does not bundle: it {error}") from None
        log = re.sub(rf"(?ms)^(\d+ (warning|error)|  {_OUT}).*", "", log)
        written = {
            file.removeprefix(_OUT): content.decode(errors="replace")
            for file, content in files.items()
        }
        return _Attempt(written, messages_in(log))


def _in_import_order(inputs: JsonObject, entry: str) -> list[str]:
    """The order in which modules are evaluated, which is also that of their style sheets."""
    if entry not in inputs:  # a file system that ignores case may spell it otherwise
        return list(inputs)
    ordered, seen = [], {entry}
    stack = [(entry, iter(inputs[entry]["imports"]))]
    while stack:
        name, imports = stack[-1]
        imported = next(imports, None)
        if imported is None:
            ordered.append(name)
            stack.pop()
        elif imported["path"] in inputs and imported["path"] not in seen:
            seen.add(imported["path"])
            stack.append((imported["path"], iter(inputs[imported["path"]]["imports"])))
    return ordered
