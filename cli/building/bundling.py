"""A gadget's code and style, each by itself. The command uses `cli.building.gadget`."""

from collections.abc import Iterable
from pathlib import Path

from cli.building.bundle import bundle_gadget
from cli.building.esbuild import Builder, named_file
from cli.building.styles import Styles


def bundle_code(folder: Path, entry: str, peers: Iterable[str]) -> bytes:
    builder = Builder(folder, list(peers))
    return bundle_gadget(builder, named_file(folder, "bundle", entry)).code.encode()


def bundle_style(folder: Path, entry: str) -> bytes:
    return Styles(Builder(folder)).bundle([named_file(folder, "style", entry)]).encode()
