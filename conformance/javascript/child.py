"""The V8 child process: one JSON job a line on standard input, one reply a line on standard output.

It runs as a script in an empty environment and imports nothing of the project's, so that it starts
fast and holds no secrets. JavaScript has no files or network in here; only the `bundle` and
`declare` jobs, which the `ggui` command alone sends, have their questions about files answered.
"""

import base64
import errno
import json
import os
import re
import signal
import stat
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from py_mini_racer import MiniRacer

DIST = Path(__file__).parent / "dist"
MEGABYTE = 2**20
# WebAssembly memory never shrinks, so a child that has grown past this asks to be replaced.
RETIRE_ABOVE = 250 * MEGABYTE
# A call's arguments travel as a script. V8 would cache each one, and collect only at 100 MB or so.
_FORGETFUL = ("--no-compilation-cache", "--initial-old-space-size=16")
SOURCE_SUFFIXES = ".js .jsx .mjs .cjs .ts .tsx .mts .cts .css .json .txt"
# Left out, so that the bundle's own source map leads to files that exist.
_SOURCE_MAP_LINK = re.compile(rb"^//# sourceMappingURL=\S*\s*\Z", re.MULTILINE)

Json = dict[str, Any]


def _built_file(name: str) -> bytes:
    """The wheel of the command alone has the large ones compressed."""
    if (DIST / name).exists():
        return (DIST / name).read_bytes()
    return zlib.decompress((DIST / f"{name}.zlib").read_bytes())


@cache
def script(name: str) -> str:
    return _built_file(f"{name}.js").decode()


def new_context(name: str) -> "MiniRacer":
    from py_mini_racer import MiniRacer

    context = MiniRacer()
    context.eval(script(name))
    return context


@cache
def tool(name: str) -> "MiniRacer":
    context = new_context(name)
    program = _built_file(f"{name}.wasm")
    buffer = context.eval(f"globalThis.WASM = new ArrayBuffer({len(program)})")
    assert isinstance(buffer, memoryview)
    buffer[:] = program
    return context


def scan(source: str, language: str) -> Any:
    return tool("oxc").call("scan", source, language)


def _usage(source: str) -> Any:
    return tool("oxc").call("usage", source)


def probe(code: str, props: str, longest_html: int, contract: str = "{}") -> Any:
    with new_context("probe") as context:
        return context.call("probe", code, props, contract, longest_html)


def _trial(bundle: str, examples: list[Any], public_env: Json) -> Any:
    body = tool("oxc").call("asScript", bundle)
    with new_context("trial") as context:
        context.call("begin", body, examples, public_env)
        while (result := context.call("advance")) is None:
            pass
        return result


def _locate(source_map: str, places: list[Any]) -> Any:
    return _helper("source-maps").call("locate", source_map, places)


_helper = cache(new_context)


def transform(arguments: list[str], stdin: str) -> Json:
    return esbuild(arguments, "/", stdin, read_files=False)


def _reads_files(job: Callable[..., Json]) -> Callable[..., Json]:
    @wraps(job)
    def run(*arguments: Any, **inputs: Any) -> Json:
        if (packages := str(Path(__file__).parents[2])) not in sys.path:
            sys.path.append(packages)
        from conformance.textfile import UnreadableFile

        try:
            return job(*arguments, **inputs)
        except UnreadableFile as error:
            return {"unreadable": str(error)}

    return run


@_reads_files
def bundle(
    arguments: list[str], folder: str, stdin: str = "", replaced: dict[str, str] | None = None
) -> Json:
    return esbuild(arguments, to_posix(folder), stdin, read_files=True, replaced=replaced)


@_reads_files
def _declare(entry: str, with_packages: bool = False, ambient: Sequence[str] = ()) -> Json:
    def describe(posix_path: str) -> Json | None:
        # A workspace's package is a link in node_modules to a folder of the author's.
        path = _from_posix(posix_path).resolve()
        if not path.is_file() or ("node_modules" in path.parts and not with_packages):
            return None
        text = read_for_esbuild(path).decode(errors="replace")
        return {"text": text, "realPath": to_posix(str(path))}

    context, answers = _helper("declarations"), None
    ambient_paths = [to_posix(path) for path in ambient]
    while paths := context.call("gather", to_posix(entry), answers, ambient_paths):
        answers = {path: describe(path) for path in paths}
    return dict(context.call("declare", to_posix(entry), ambient_paths))


def _check_types(text: str, exports: list[str]) -> Any:
    return _helper("declarations").call("check", text, exports)


def esbuild(
    arguments: list[str],
    folder: str,
    stdin: str,
    *,
    read_files: bool,
    replaced: dict[str, str] | None = None,
) -> Json:
    state: Json = tool("esbuild").call("start", arguments, folder, stdin)
    while "questions" in state:
        if not state["questions"]:
            raise RuntimeError("esbuild stopped without a result")
        replies = [
            answer(operation, path, replaced) if read_files else {"error": "ENOENT"}
            for operation, path in state["questions"]
        ]
        state = tool("esbuild").call("resume", replies)
    return state


def to_posix(path: str) -> str:
    """esbuild's WebAssembly build knows only rooted paths, so `C:\\a` travels as `/C:/a`."""
    posix = Path(path).as_posix()
    return f"/{posix}" if Path(path).drive else posix


def _from_posix(posix_path: str) -> Path:
    return Path(posix_path.removeprefix("/") + "/" if os.name == "nt" else posix_path)


def answer(operation: str, posix_path: str, replaced: dict[str, str] | None = None) -> Json:
    path = _from_posix(posix_path)
    try:
        if operation == "readdir":
            return {"value": [entry.name for entry in path.iterdir()]}
        if operation == "readlink":
            return {"value": to_posix(str(path.readlink()))}
        status = path.lstat() if operation == "lstat" else path.stat()
        value: Json = {"mode": status.st_mode, "size": status.st_size}
        if operation == "open":
            content = b""
            if replaced and str(path) in replaced:
                content = replaced[str(path)].encode()
            elif stat.S_ISREG(status.st_mode):
                content = read_for_esbuild(path)
            value |= {"content": base64.b64encode(content).decode(), "size": len(content)}
        return {"value": value}
    except OSError as error:
        return {"error": errno.errorcode.get(error.errno or 0, "EIO")}


def read_for_esbuild(path: Path) -> bytes:
    """esbuild takes every source for UTF-8, and silently replaces what is not."""
    from conformance.javascript import tsconfig
    from conformance.textfile import TextFile

    if path.name == tsconfig.NAME and "node_modules" not in path.parts:
        merged = tsconfig.merged_text(path)
        if merged:
            return merged.encode()
    content = path.read_bytes()
    if path.suffix.endswith("js"):
        content = _SOURCE_MAP_LINK.sub(b"", content)
    # An author cannot mend a package's files, and old ones have Latin-1 in their comments.
    if path.suffix.lower() not in SOURCE_SUFFIXES.split() or "node_modules" in path.parts:
        return content
    return TextFile.decode(content, str(path)).unix_text.encode()


def memory_in_use() -> tuple[int, int]:
    """Bytes resident, and bytes that count against RLIMIT_DATA. Zero where there is no /proc."""
    try:
        pages = [int(field) for field in Path("/proc/self/statm").read_text().split()]
    except OSError:
        return 0, 0
    return pages[1] * os.sysconf("SC_PAGE_SIZE"), pages[5] * os.sysconf("SC_PAGE_SIZE")


@contextmanager
def limits(megabytes: int, seconds: int, wall_seconds: int) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    before = resource.getrlimit(resource.RLIMIT_DATA)
    # V8's own heap limit misses typed arrays and single huge allocations. The allowance is on top
    # of what is mapped already, since V8 reserves half a gigabyte that it never touches.
    if mapped := memory_in_use()[1]:
        with suppress(ValueError):  # the operator's own limit is lower
            resource.setrlimit(resource.RLIMIT_DATA, (mapped + megabytes * MEGABYTE, before[1]))
    # Processor time, so that a busy machine does not turn good code into a refusal. Either timer
    # ends the process. The second is for code that sleeps after the parent has been killed.
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.alarm(wall_seconds + 2)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.alarm(0)
        resource.setrlimit(resource.RLIMIT_DATA, before)


def reply(message: Json) -> None:
    sys.stdout.write(json.dumps(message) + "\n")
    sys.stdout.flush()


def main() -> None:
    sys.path.append(sys.argv[1])
    from py_mini_racer import DEFAULT_V8_FLAGS, JSEvalException, init_mini_racer

    init_mini_racer(flags=[*DEFAULT_V8_FLAGS, *_FORGETFUL, *sys.argv[2:]])
    tool("oxc")  # V8 makes its reservations with the first context
    jobs: dict[str, Callable[..., Any]] = {
        "bundle": bundle,
        "check_types": _check_types,
        "declare": _declare,
        "locate": _locate,
        "probe": probe,
        "scan": scan,
        "transform": transform,
        "trial": _trial,
        "usage": _usage,
    }
    reply({"ready": True})
    for line in sys.stdin.buffer:
        request = json.loads(line)
        try:
            with limits(request["megabytes"], request["seconds"], request["wall_seconds"]):
                outcome = {"result": jobs[request["job"]](**request["inputs"])}
        except (JSEvalException, RuntimeError, ValueError) as error:
            # A trap can leave a tool's memory in any state.
            outcome = {"exception": str(error)[:2000], "retire": True}
        reply({"retire": memory_in_use()[0] > RETIRE_ABOVE} | outcome)


if __name__ == "__main__":
    main()
    os._exit(0)  # V8's threads can hold up an orderly exit
