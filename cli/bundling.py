"""Bundles a gadget's code and style with esbuild, from the author's files and node_modules."""

import os
from collections.abc import Iterable
from pathlib import Path

from cli.errors import Failure
from conformance.gate.imports import ALWAYS_ALLOWED
from conformance.javascript import tools
from conformance.javascript.process import JobAborted

_CODE_ARGUMENTS = (
    "--bundle",
    "--format=esm",
    "--target=es2022",
    "--platform=neutral",
    "--main-fields=module,main",
    "--jsx=automatic",
)
# Only style.css is published, so what it refers to goes inside it.
_INLINED = "png jpg jpeg gif webp avif svg ico cur woff woff2 ttf otf eot"
_STYLE_ARGUMENTS = ("--bundle", *(f"--loader:.{suffix}=dataurl" for suffix in _INLINED.split()))
_ADVICE = {
    "without an output path": 'Code cannot import CSS here; name it as "style" in the manifest.',
    "Could not resolve": "Install the package with npm, or list it in the manifest's peerDeps.",
}


def bundle_code(folder: Path, entry: str, peers: Iterable[str]) -> bytes:
    external = [f"--external:{name}" for name in (*ALWAYS_ALLOWED, *peers)]
    return _bundle(folder, "bundle", entry, [*_CODE_ARGUMENTS, *external])


def bundle_style(folder: Path, entry: str) -> bytes:
    return _bundle(folder, "style", entry, _STYLE_ARGUMENTS)


def _bundle(folder: Path, field: str, entry: str, arguments: Iterable[str]) -> bytes:
    path = folder / entry.replace("\\", "/")
    if "\0" in entry or not path.is_file():
        raise Failure(
            f'the manifest\'s "{field}" is {entry}, but there is no such file in {folder}'
        )
    relative = Path(os.path.relpath(path, folder)).as_posix()
    try:
        return tools.bundle(folder, [f"./{relative}", *arguments])
    except tools.BuildError as error:
        advice = [text for sign, text in _ADVICE.items() if sign in str(error)]
        raise Failure(f"{entry} does not bundle:", *str(error).splitlines(), *advice) from None
    except JobAborted as error:
        raise Failure(f"{entry} does not bundle: it {error}") from None
