"""What the toolchain can do, as Python functions. Each may raise `JobAborted`."""

import base64
import re
from collections.abc import Sequence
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
ESBUILD_LOGGING = ("--log-level=error", "--log-limit=5", "--color=false")


@dataclass(frozen=True)
class Import:
    offset: int
    source: str | None  # None for an import() of something that is not a literal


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


def bundle(folder: Path, arguments: Sequence[str]) -> bytes:
    """Run esbuild in a folder, reading any file that the user can. Never for the server."""
    result = run_job(
        "bundle",
        seconds=600,
        megabytes=4096,
        arguments=[*arguments, *ESBUILD_LOGGING],
        folder=str(folder.resolve()),
    )
    if "unreadable" in result:
        raise UnreadableFile(result["unreadable"])
    return _output(result)


def render(commonjs: str, props_json: str) -> str:
    """Render a module's default export with React. The HTML is empty if it is too long to keep."""
    result = run_job(
        "probe",
        seconds=PROBE_SECONDS,
        megabytes=PROBE_MEGABYTES,
        code=commonjs,
        props=props_json,
        longest_html=LONGEST_PREVIEW,
    )
    # The component shares its context with the probe, and may have changed what that returns.
    match result:
        case {"html": str(html)}:
            return html[:LONGEST_PREVIEW]
        case {"error": str(error)}:
            raise RenderError(error[:1000])
    raise JobAborted("interfered with the probe")


def _output(result: dict[str, Any]) -> bytes:
    stdout, stderr = (b"".join(map(base64.b64decode, result[s])) for s in ("stdout", "stderr"))
    if result["exitCode"] == 1:
        raise BuildError(stderr.decode(errors="replace").strip())
    if result["exitCode"]:  # Go's exit status for a panic, such as running out of memory
        raise JobAborted("is too large or too complex")
    return stdout
