"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""

from collections.abc import Iterable
from pathlib import Path

from cli.building.bundle import bundle_gadget
from cli.building.esbuild import Builder, named_file
from cli.building.styles import Styles
from cli.installing.installs import install_all
from cli.references import Reference, Wanted
from cli.remote.connection import Connection
from cli.remote.verifying import Policy


def bundle_code(folder: Path, entry: str, peers: Iterable[str]) -> bytes:
    builder = Builder(folder, list(peers))
    return bundle_gadget(builder, named_file(folder, "bundle", entry)).code.encode()


def bundle_style(folder: Path, entry: str) -> bytes:
    return Styles(Builder(folder)).bundle([named_file(folder, "style", entry)]).encode()


def install(
    connection: Connection,
    kind: str,
    wanted: Reference,
    policy: Policy,
    *,
    prompt: bool,
    browser_access: bool,
) -> None:
    install_all(
        connection, kind, [Wanted(wanted)], policy, prompt=prompt, browser_access=browser_access
    )
