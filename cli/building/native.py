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
from cli.building.places import Place
from cli.errors import Failure
from conformance.javascript import tools, tsconfig

_OLDEST = (0, 21)
_MACHINES = {"x86_64": "x64", "amd64": "x64", "aarch64": "arm64"}
_ONLY_OURS_READS = re.compile(r'\.wasm\b|Unexpected "\\x|Unexpected "\ufffd')


def build(folder: Path, arguments: list[str], stdin: str) -> tools.Build:
    """As `tools.build`, to which it leaves whatever the two would read differently."""
    program = find(folder)
    service = _service(program) if program else None
    if service:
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
    machine = platform.machine().lower()
    machine = _MACHINES.get(machine, machine)
    program = "esbuild.exe" if os.name == "nt" else "bin/esbuild"
    for ancestor in (folder, *folder.parents):
        # The program is in a package beside esbuild's own, which pnpm reaches through a link.
        packages = (ancestor / "node_modules/esbuild").resolve().parent
        path = packages / f"@esbuild/{sys.platform}-{machine}" / program
        if path.is_file():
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
    override = _config_with_referred_aliases(folder)
    if override:
        flags.append(f"--tsconfig-raw={override}")
    result, log = service.build(folder, flags, stdin)
    if result["errors"]:
        if _ONLY_OURS_READS.search(log) or _may_miss_an_alias(folder, log):
            return None
        raise tools.BuildError(log.strip())
    files = {
        Path(os.fsdecode(each["path"])).name: each["contents"] for each in result["outputFiles"]
    }
    inputs = json.loads(result["metafile"])["inputs"]
    own = [name for name in inputs if Place(name, 0).is_the_authors]
    if any(_needs_decoding(folder / name) for name in own):
        return None
    if override and not all(_shares_the_config(folder, name) for name in own):
        return None
    if not _places_hold(files, inputs):
        return None
    return tools.Build(b"", log, files | {metafile.partition("=")[2]: result["metafile"]})


def _config_with_referred_aliases(folder: Path) -> str | None:
    """Unlike the built-in one, it can be shown only one such config, which holds for all files."""
    config = tsconfig.nearest(folder)
    if not (config and tsconfig.merged_text(config)):
        return None
    options = {"paths": tsconfig.aliases_for(folder)}
    return json.dumps({"extends": config, "compilerOptions": options}, default=str)


def _shares_the_config(folder: Path, file: str) -> bool:
    return tsconfig.nearest((folder / file).resolve().parent) == tsconfig.nearest(folder)


def _may_miss_an_alias(folder: Path, log: str) -> bool:
    """As in a workspace's package, which has a tsconfig.json of its own."""
    return any(
        each.specifier
        and each.place.is_the_authors
        and not _shares_the_config(folder, each.place.file)
        for each in messages_in(log)
    )


def _needs_decoding(path: Path) -> bool:
    if not (re.fullmatch(r"\.([cm]?[jt]sx?|css|json|txt)", path.suffix) and path.is_file()):
        return False
    content = path.read_bytes()
    is_plain = content.decode(errors="ignore").encode() == content and b"\0" not in content
    return not is_plain or (path.suffix == ".txt" and b"\r" in content)


def _places_hold(files: dict[str, bytes], inputs: dict[str, Any]) -> bool:
    """It follows packages' own source maps, to files by which their neighbours cannot be found."""
    source_map = next((name for name in files if name.endswith(".js.map")), None)
    if not source_map:
        return True
    foreign = set(json.loads(files[source_map])["sources"]) - inputs.keys()
    if not foreign:
        return True
    if not all("node_modules/" in name for name in foreign):
        return False
    if b",__gguiUrl)" in files[source_map.removesuffix(".map")]:
        return False
    in_packages = [described for name, described in inputs.items() if "node_modules/" in name]
    return not any(map(_leaves_out_a_file, in_packages))


def _leaves_out_a_file(described: dict[str, Any]) -> bool:
    return any(each.get("external") and "." in each["path"] for each in described["imports"])
