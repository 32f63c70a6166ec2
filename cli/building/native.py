"""Bundles with the project's own esbuild, which is over ten times as fast as the built-in one."""

import json
import os
import platform
import re
import struct
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from cli import output
from cli.building.esbuild_service import Service
from cli.building.messages import messages_in
from cli.errors import Failure
from conformance.javascript import tools, tsconfig

_OLDEST = (0, 21)
_MACHINES = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}
_ONLY_OURS_READS = re.compile(r'\.wasm\b|Unexpected "\\x|Unexpected "\ufffd')


def build(folder: Path, arguments: list[str], stdin: str) -> tools.Build:
    """As `tools.build`, to which it leaves whatever the two would read differently."""
    if (program := find(folder)) and (service := _service(program)):
        with suppress(OSError, LookupError, ValueError, struct.error):
            if built := _build(service, folder, arguments, stdin):
                return built
    return tools.build(folder, arguments, stdin)


def may_run_the_projects_programs() -> bool:
    choice = os.environ.get("GGUI_ESBUILD") or "project"
    if choice not in ("project", "builtin"):
        raise Failure(f"GGUI_ESBUILD is {choice!r}; it must be project or builtin")
    return choice == "project"


def find(folder: Path) -> Path | None:
    if not may_run_the_projects_programs():
        return None
    machine = _MACHINES.get(name := platform.machine().lower(), name)
    program = "esbuild.exe" if os.name == "nt" else "bin/esbuild"
    for each in (folder, *folder.parents):
        beside = (each / "node_modules/esbuild").resolve().parent  # with pnpm, that is a link
        if (path := beside / f"@esbuild/{sys.platform}-{machine}" / program).is_file():
            return path
    return None


@cache
def _service(program: Path) -> Service | None:
    with suppress(OSError, ValueError, struct.error):
        service = Service(program)
        if tuple(map(int, service.version.split(".")[:2])) >= _OLDEST:
            output.note(f"Using this project's esbuild {service.version}.")
            return service
    return None


def _build(service: Service, folder: Path, arguments: list[str], stdin: str) -> tools.Build | None:
    [metafile] = [each for each in arguments if each.startswith("--metafile=")]
    flags = ["--color=false", *("--metafile" if each == metafile else each for each in arguments)]
    result, log = service.build(folder, flags, stdin)
    if result["errors"]:
        if _ONLY_OURS_READS.search(log) or _misses_an_alias(folder, log):
            return None
        raise tools.BuildError(log.strip())
    files = {
        Path(os.fsdecode(each["path"])).name: each["contents"] for each in result["outputFiles"]
    }
    inputs = json.loads(result["metafile"])["inputs"]
    if any(_needs_decoding(folder / name) for name in inputs if "node_modules/" not in name):
        return None
    if not _places_hold(files, inputs):
        return None
    return tools.Build(b"", log, files | {metafile.partition("=")[2]: result["metafile"]})


def _misses_an_alias(folder: Path, log: str) -> bool:
    """Only the built-in one is shown the aliases of a config that tsconfig.json refers to."""
    for message in messages_in(log):
        config = tsconfig.nearest((folder / message.place.file).parent)
        if message.specifier and config and tsconfig.merged_text(config):
            return True
    return False


def _needs_decoding(path: Path) -> bool:
    if not (re.fullmatch(r"\.([cm]?[jt]sx?|css|json|txt)", path.suffix) and path.is_file()):
        return False
    content = path.read_bytes()
    is_plain = content.decode(errors="ignore").encode() == content and b"\0" not in content
    return not is_plain or (path.suffix == ".txt" and b"\r" in content)


def _places_hold(files: dict[str, bytes], inputs: dict[str, Any]) -> bool:
    """It follows packages' own source maps, to files by which their neighbours cannot be found."""
    name = next((each for each in files if each.endswith(".js.map")), None)
    if not (name and (foreign := set(json.loads(files[name])["sources"]) - inputs.keys())):
        return True
    leaves_out = any(
        i.get("external") and "." in i["path"] for f in inputs.values() for i in f["imports"]
    )
    names_files = leaves_out or b",__gguiUrl)" in files[name.removesuffix(".map")]
    return not names_files and all("node_modules/" in each for each in foreign)
