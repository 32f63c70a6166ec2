"""What the toolchain can do, as Python functions. Each may raise `JobAborted`."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from conformance.javascript.process import JobAborted, run_job
from conformance.textfile import UnreadableFile

PROBE_SECONDS = 5
PROBE_MEGABYTES = 256
TOOL_SECONDS = 45
TOOL_MEGABYTES = 750
LONGEST_PREVIEW = 512 * 1024
TRIAL_SECONDS = 20
# As esbuild names folders: rooted, even on Windows.
SHIMS = "/" + Path(__file__).with_name("dist").joinpath("shims").as_posix().lstrip("/")
ESBUILD_LOGGING = ("--log-level=error", "--log-limit=5", "--color=false")


@dataclass(frozen=True)
class Import:
    offset: int
    source: str | None  # None for an import() of something that is not a literal
    is_static: bool = True


@dataclass(frozen=True)
class Module:
    imports: list[Import]
    exports: set[str]


class ParseError(Exception):
    def __init__(self, message: str, offset: int) -> None:
        super().__init__(message)
        self.offset = offset


class BuildError(Exception):
    """esbuild refused its input. The text is esbuild's whole report."""

    @property
    def headline(self) -> str:
        first = re.search(r"\[ERROR\] (.*)", str(self))
        return first[1][:500] if first else "esbuild could not process it"

    @property
    def position(self) -> dict[str, int]:
        place = re.search(r"^ +<stdin>:(\d+):(\d+):", str(self), re.MULTILINE)
        return {"line": int(place[1]), "column": int(place[2]) + 1} if place else {}


class RenderError(Exception):
    pass


class DoubtfulRenderError(RenderError):
    """The code had met a stand-in, which may be the cause."""


class NoDeclarations(Exception):
    """The text is TypeScript's first complaint."""


@dataclass(frozen=True)
class Build:
    output: bytes
    log: str
    files: dict[str, bytes]  # by name. They are not written anywhere.


@dataclass(frozen=True)
class Usage:
    """What a blueprint's source does with its host. Each name comes with an offset."""

    actions: dict[str, int]  # that it sends
    has_computed_actions: bool
    props: dict[str, int]  # that it reads
    called_props: list[str]
    from_react_dom: dict[str, int]


@dataclass(frozen=True)
class Fault:
    """What a gadget threw in its trial."""

    export: str | None  # None while it was loading
    message: str
    frames: list[tuple[int, int]]  # lines and columns of the bundle, from 0
    is_certain: bool  # to happen in a browser too, whatever the props
    is_exact: bool  # it had met no stand-in yet
    lacking: tuple[str, ...] = ()  # what it looked for in its example and did not find


def scan(source: str, language: Literal["js", "tsx"]) -> Module:
    """Parse a module with oxc. Offsets count UTF-16 units."""
    result = run_job(
        "scan", seconds=TOOL_SECONDS, megabytes=TOOL_MEGABYTES, source=source, language=language
    )
    if "error" in result:
        raise ParseError(result["error"]["message"][:500], result["error"]["offset"])
    return Module([Import(*found) for found in result["imports"]], set(result["exports"]))


def transform(source: bytes, arguments: Sequence[str]) -> bytes:
    """Run esbuild on one source, with no access to files."""
    return _output(
        run_job(
            "transform",
            seconds=TOOL_SECONDS,
            megabytes=TOOL_MEGABYTES,
            arguments=[*arguments, *ESBUILD_LOGGING],
            stdin=base64.b64encode(source).decode(),
        )
    )


def usage(source: str) -> Usage:
    """Of valid TSX. Its whole syntax tree is built, so keep it small."""
    return Usage(**run_job("usage", seconds=TOOL_SECONDS, megabytes=TOOL_MEGABYTES, source=source))


def bundle(folder: Path, arguments: Sequence[str]) -> bytes:
    return build(folder, [*arguments, *ESBUILD_LOGGING]).output


def build(
    folder: Path,
    arguments: Sequence[str],
    stdin: str = "",
    replaced: Mapping[Path, str] | None = None,
) -> Build:
    """Run esbuild in a folder, reading any file that the user can. Never for the server."""
    result = _reading_files(
        "bundle",
        arguments=["--color=false", *arguments],
        folder=str(folder.resolve()),
        stdin=base64.b64encode(stdin.encode()).decode(),
        replaced={str(path): text for path, text in (replaced or {}).items()},
    )
    files = {path.rpartition("/")[2]: _joined(chunks) for path, chunks in result["files"].items()}
    return Build(_output(result), _joined(result["stderr"]).decode(errors="replace"), files)


def declare(entry: Path, *, with_packages: bool = False, ambient: Sequence[Path] = ()) -> str:
    """One .d.ts for a TypeScript file and the author's files that it imports.

    Those include a workspace's packages. `with_packages` inlines the types of all others too.
    `ambient` are files of global types, which nothing imports.
    """
    result = _reading_files(
        "declare",
        entry=str(entry.resolve()),
        with_packages=with_packages,
        ambient=[str(path.resolve()) for path in ambient],
    )
    if "error" in result:
        raise NoDeclarations(result["error"].partition("\n")[0])
    return str(result["text"])


def faults_in_types(text: str, exports: Sequence[str]) -> list[str]:
    """What TypeScript finds in a .d.ts that stands alone, and which exports it has as `any`."""
    limits = {"seconds": TOOL_SECONDS, "megabytes": TOOL_MEGABYTES}
    return list(run_job("check_types", **limits, text=text, exports=exports))


def locate(source_map: str, places: Sequence[tuple[int, int]]) -> list[Any]:
    """For each line and column, from 0: [file, line], or None."""
    limits = {"seconds": TOOL_SECONDS, "megabytes": TOOL_MEGABYTES}
    return list(run_job("locate", **limits, source_map=source_map, places=places)) if places else []


def _reading_files(job: str, **inputs: Any) -> dict[str, Any]:
    result: dict[str, Any] = run_job(job, seconds=600, megabytes=4096, **inputs)
    if "unreadable" in result:
        raise UnreadableFile(result["unreadable"])
    return result


def render(commonjs: str, props_json: str, contract_json: str = "{}") -> str:
    """Render a module's default export with React. The HTML is empty if it is too long to keep."""
    result = run_job(
        "probe",
        seconds=PROBE_SECONDS,
        megabytes=PROBE_MEGABYTES,
        code=commonjs,
        props=props_json,
        contract=contract_json,
        longest_html=LONGEST_PREVIEW,
    )
    # The component shares its context with the probe, and may have changed what that returns.
    match result:
        case {"html": str(html)}:
            return html[:LONGEST_PREVIEW]
        case {"error": str(error), "isDoubtful": True}:
            raise DoubtfulRenderError(error[:1000])
        case {"error": str(error)}:
            raise RenderError(error[:1000])
    raise JobAborted("interfered with the probe")


def trial(
    bundle: str, examples: Sequence[list[Any]], public_env: dict[str, str]
) -> tuple[list[Fault], str]:
    """Load a module with no static imports, and use each export: [name] or [name, argument].

    Also gives the HTML of its first component, or nothing if that is too long to keep.
    """
    inputs = {"bundle": bundle, "examples": examples, "public_env": public_env}
    result = run_job("trial", seconds=TRIAL_SECONDS, megabytes=TOOL_MEGABYTES, **inputs)
    try:  # the gadget shares its context with the trial
        thrown, html = result[0], str(result[1])
        faults = [_fault(*each) for each in thrown[:100]]
    except (TypeError, ValueError, LookupError):
        raise JobAborted("interfered with the trial") from None
    return faults, html if len(html) <= LONGEST_PREVIEW else ""


def _fault(
    export: Any, message: Any, frames: Any, is_certain: Any, is_exact: Any, lacking: Any = ()
) -> Fault:
    return Fault(
        str(export) if export else None,
        str(message)[:500],
        [(int(line), int(column)) for line, column in frames[:20]],
        bool(is_certain),
        bool(is_exact),
        tuple(str(path)[:60] for path in lacking[:5]),
    )


def _joined(chunks: list[str]) -> bytes:
    return b"".join(map(base64.b64decode, chunks))


def _output(result: dict[str, Any]) -> bytes:
    stdout, stderr = _joined(result["stdout"]), _joined(result["stderr"])
    if result["exitCode"] == 1:
        raise BuildError(stderr.decode(errors="replace").strip())
    if result["exitCode"]:  # Go's exit status for a panic, such as running out of memory
        raise JobAborted("is too large or too complex")
    return stdout
