"""A project's own Sass, Tailwind and PostCSS, run by its own Node.js."""

import json
import shutil
import subprocess
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from cli.building import native
from cli.building.messages import INSTALL_TAILWIND
from cli.building.places import installed_package
from conformance.javascript import tools
from conformance.textfile import UnreadableFile, read_json_object

# Each of these brings Tailwind's compiler and its scanner.
_TAILWIND_4 = ("@tailwindcss/postcss", "@tailwindcss/vite", "@tailwindcss/cli")
_TAILWIND_CONFIGS = [f"tailwind.config.{suffix}" for suffix in ("js", "cjs", "mjs", "ts")]
_SCRIPT_SUFFIXES = ("js", "cjs", "mjs", "ts", "cts", "mts")
_POSTCSS_CONFIGS = [
    "package.json",
    *(f"postcss.config.{suffix}" for suffix in (*_SCRIPT_SUFFIXES, "json")),
    *(f".postcssrc.{suffix}" for suffix in (*_SCRIPT_SUFFIXES, "json", "yaml", "yml")),
    ".postcssrc",
]


class Unavailable(Exception):
    """The text says what to do about it."""


class ToolError(Exception):
    """The text is the tool's own."""


@dataclass(frozen=True)
class Tool:
    job: str  # in style_tools.cjs
    title: str
    package: Path | None = None
    config: Path | None = None
    postcss_config: Path | None = None  # which may hold Tailwind 3's options


@dataclass(frozen=True)
class Compiled:
    css: str
    dependencies: list[Path]


def find_sass(folders: list[Path]) -> Tool:
    if package := _first_installed(folders, ("sass", "sass-embedded")):
        return _runnable(Tool("sass", "Sass", package))
    raise Unavailable("Install it: npm install --save-dev sass")


def find_tailwind(folders: list[Path]) -> Tool:
    """The nearest one decides, since a workspace may hoist another package's major version."""
    nearest = _nearest_with_tailwind(folders)
    if nearest and _has_tailwind_3(nearest):
        package = installed_package(nearest, "tailwindcss")
        config = _nearest_config(folders[0], _TAILWIND_CONFIGS)
        postcss_config = _nearest_config(folders[0], _POSTCSS_CONFIGS)
        return _runnable(Tool("tailwind3", "Tailwind", package, config, postcss_config))
    if package := _first_installed(folders, _TAILWIND_4):
        return _runnable(Tool("tailwind4", "Tailwind", package))
    raise Unavailable(f"Install it: {INSTALL_TAILWIND}")


def _nearest_with_tailwind(folders: list[Path]) -> Path | None:
    for folder in folders:
        for ancestor in (folder, *folder.parents):
            modules = ancestor / "node_modules"
            if any((modules / name).is_dir() for name in ("tailwindcss", *_TAILWIND_4)):
                return ancestor
    return None


def _has_tailwind_3(folder: Path) -> bool:
    manifest = folder / "node_modules/tailwindcss/package.json"
    return manifest.is_file() and str(read_json_object(manifest).get("version")).startswith("3.")


def find_postcss(folder: Path) -> Tool | None:
    config = _nearest_config(folder, _POSTCSS_CONFIGS)
    return (
        _runnable(Tool("postcss", "PostCSS", config=config, postcss_config=config))
        if config
        else None
    )


def _runnable(tool: Tool) -> Tool:
    if not native.may_run_the_projects_programs():
        raise Unavailable(
            f"GGUI_ESBUILD=builtin runs none of the project's programs, {tool.title} included. "
            "Unset it, or compile the style yourself and import the result."
        )
    if not shutil.which("node"):
        raise Unavailable(f"The project's {tool.title} needs Node.js, and no node is on the PATH.")
    return tool


def _first_installed(folders: list[Path], names: tuple[str, ...]) -> Path | None:
    for folder in folders:
        for name in names:
            if package := installed_package(folder, name):
                return package
    return None


def _nearest_config(folder: Path, names: list[str]) -> Path | None:
    """A config is code, so none is taken from above the project."""
    project_folders = [each for each in (folder, *folder.parents) if _is_of_a_project(each)]
    for project_folder in project_folders:
        for name in names:
            if _is_a_config(project_folder / name):
                return project_folder / name
        if (project_folder / ".git").exists():
            break
    return None


def _is_a_config(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.name != "package.json":
        return True
    try:
        return isinstance(read_json_object(path).get("postcss"), dict)
    except UnreadableFile:
        return False  # a build may need nothing of it


def _as_javascript(config: Path) -> str | None:
    """Not every Node.js reads TypeScript. A fault is reported when the text is run."""
    if config.suffix not in (".ts", ".cts", ".mts"):
        return None
    own_url = f"--define:import.meta.url={json.dumps(config.as_uri())}"
    try:
        return tools.transform(
            config.read_bytes(), ["--loader=ts", "--format=cjs", own_url]
        ).decode()
    except tools.BuildError as error:
        return f"throw new Error({json.dumps(f'{config.name}: {error.headline}')})"


def _is_of_a_project(folder: Path) -> bool:
    return (folder / "package.json").is_file() or (folder / "node_modules").is_dir()


class Node:
    """One process for all the style sheets of a build, since a tool takes long to load."""

    def __init__(self, folder: Path) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [str(shutil.which("node")), Path(__file__).with_suffix(".cjs")],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
        )
        weakref.finalize(self, _stop, self._process, self._log)

    def run(self, tool: Tool, **inputs: Any) -> Compiled:
        job = {"job": tool.job, "tool": tool.package, "config": tool.config} | inputs
        if tool.postcss_config:
            script = _as_javascript(tool.postcss_config)
            job["postcssConfig"] = {"file": tool.postcss_config, "script": script}
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(json.dumps(job, default=str).encode() + b"\n")
            self._process.stdin.flush()
            reply = json.loads(self._process.stdout.readline())
        except (OSError, ValueError):
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace")[-1000:]
            raise ToolError(f"Node.js stopped.\n{last_words}") from None
        if "error" in reply:
            raise ToolError(reply["error"])
        return Compiled(reply["css"], [Path(name) for name in reply["dependencies"]])


def _stop(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    process.kill()
    process.communicate()
    log.close()
