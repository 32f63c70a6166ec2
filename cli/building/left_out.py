"""Warns of files that a gadget seems to count on, though they are not in its bundle."""

import os
from contextlib import suppress
from pathlib import Path

from cli.building.esbuild import MEDIA_TYPES, Builder
from cli.building.places import Place
from cli.building.styles import STYLE_SUFFIXES
from conformance.textfile import UnreadableFile, read_json_object

_FOLDERS_OF_BUILT_SHEETS = ("assets", "css", "static/css", "styles")


def warn_of_unused_style_sheets(builder: Builder, entry: Path) -> None:
    """An app's own entry imports its style sheet, and a library's build leaves that to its user."""
    bundled = {builder.path(name) for name in builder.inputs if name.endswith(STYLE_SUFFIXES)}
    has_its_own = any("node_modules" not in path.parts for path in bundled)
    expected = [_of_shadcn(builder.folder)]
    may_be_built = entry.suffix in (".js", ".mjs", ".cjs")
    if may_be_built:
        expected.append(entry.with_suffix(".css"))
    if not has_its_own:
        expected += sorted(path for path in entry.parent.iterdir() if _is_a_global_sheet(path))
    if may_be_built and not has_its_own:
        for name in _FOLDERS_OF_BUILT_SHEETS:
            expected += sorted(filter(_is_a_global_sheet, entry.parent.glob(f"{name}/*.css")))
    for path in expected:
        if path and path.is_file() and path.resolve() not in bundled:
            name = builder.name(path)
            builder.warn(
                f"{name} is not in the bundle, since nothing imports it. If the gadget needs it, "
                f'import it, or add "style": "{name}" to the manifest.'
            )
            return


def _is_a_global_sheet(path: Path) -> bool:
    is_a_part = ".module." in path.name or path.name.startswith("_")
    return path.suffix in STYLE_SUFFIXES and not is_a_part


def _of_shadcn(folder: Path) -> Path | None:
    """The style sheet that shadcn/ui's components.json names."""
    for ancestor in (folder, *folder.parents):
        if (ancestor / "components.json").is_file():
            with suppress(UnreadableFile, LookupError, TypeError):
                name = read_json_object(ancestor / "components.json")["tailwind"]["css"]
                return ancestor / str(name)
    return None


def warn_if_in_public(builder: Builder, address: str, place: Place) -> None:
    """A string that looks like a path may be anything, unless the app serves such a file."""
    if _in_public(builder.path(place.file).parent, address):
        warn_of_unserved_file(builder, address, place)


def warn_of_unserved_file(builder: Builder, address: str, place: Place) -> None:
    """`address` is one that only the app's own server could answer."""
    here = builder.path(place.file).parent
    example = f"./{Path(address).name}"
    if in_public := _in_public(here, address):
        relative = Path(os.path.relpath(in_public, here)).as_posix()
        example = relative if relative.startswith("..") else f"./{relative}"
    if address.rpartition(".")[2] not in MEDIA_TYPES.split():
        example += "?url"  # a plain import would give its content
    builder.warn(
        f'{place}: nothing will serve "{address}", since a gadget is one file, with no public '
        f'folder. Import it, and it goes into the bundle: import url from "{example}"'
    )


def _in_public(here: Path, address: str) -> Path | None:
    for folder in (here, *here.parents):
        path = folder / "public" / address.removeprefix("./").lstrip("/")
        if path.is_file():
            return path
    return None
