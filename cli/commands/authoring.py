from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rich_click as click

from cli.commands.options import (
    connected,
    example,
    flag,
    json_flag,
    must_match,
    reference_argument,
    scope_option,
    secrets_option,
    signing_options,
    when,
)

if TYPE_CHECKING:
    from cli.account.signing import SigningFlags
    from cli.marketplaces.local import LocalPackage
    from cli.references import Reference
    from cli.remote.connection import Connection


dry_run_flag = flag("--dry-run", "Build and check it; sign and publish nothing.")
_PACK_FOLDER = ".ggui/pack"
_folder_argument = click.argument("folder", metavar="[DIR]", type=Path, default=".")
_out_option = click.option(
    "--out", type=Path, metavar="DIR", help=f"DIR/{_PACK_FOLDER} by default."
)
_bump_option = click.option(
    "--bump",
    type=click.Choice(["major", "minor", "patch"]),
    help="Publish the next version, and save its number.",
)
_DESCRIBING = (
    _folder_argument,
    secrets_option,
    scope_option(required=False),
    click.option("--version", help="In place of its own."),
    click.option(
        "--visibility",
        type=click.Choice(["public", "private"]),
        help="Else private if its last version or its defaults are.",
    ),
)
_ABOUT = (
    click.option("--name", help="Its name in Babysitter."),
    click.option("--description", help="What it is."),
    click.option("--author", help="Who wrote it."),
    click.option("--tag", "tags", multiple=True, help="Repeatable."),
)


def _component_name(context: click.Context, parameter: click.Parameter, text: Any) -> Any:
    """The value is optional, so in `--component @acme/chart` it is really the reference."""
    if text and text.startswith("@"):
        context.default_map = {"reference": text}
        return ""
    if text:
        must_match("[A-Z][A-Za-z0-9]*", "a name such as Chart")(context, parameter, text)
    return text


_component_option = click.option(
    "--component",
    metavar="[NAME]",
    is_flag=False,
    flag_value="",
    is_eager=True,
    callback=_component_name,
    help="Start with a component, not a hook.",
)


def add_create(group: click.RichGroup, kind: str, *, with_hook: bool = False) -> None:
    hook_option = click.option(
        "--hook",
        callback=must_match("use[A-Z][A-Za-z0-9]*", "a name such as useWeather"),
        help="The hook's name; made from the gadget's by default.",
    )

    @group.command(epilog=example(f"ggui {kind} create @acme/weather --visibility private"))
    @reference_argument()
    @click.option("--dir", "folder", type=Path, metavar="DIR", help="./NAME by default.")
    @click.option(
        "--description", callback=must_match(".{1,280}", "1 to 280 characters"), help="What it is."
    )
    @click.option(
        "--visibility",
        type=click.Choice(["public", "private"]),
        default="public",
        help="Public by default. Private is for the scope's members only.",
    )
    @when(with_hook, hook_option)
    @when(with_hook, _component_option)
    def create(reference: "Reference", folder: Path | None, **values: str | None) -> None:
        """Start a new one, ready to publish as it is."""
        from cli.authoring import scaffolding

        if values.get("hook") and values.get("component") is not None:
            raise click.UsageError("--hook cannot go with --component")
        scaffolding.create(kind, reference, folder, **values)


def add_publish(group: click.RichGroup, kind: str) -> None:
    @group.command(epilog=example(f"ggui {kind} publish --bump patch"))
    @_folder_argument
    @secrets_option
    @_bump_option
    @dry_run_flag
    @json_flag
    @signing_options
    @connected
    def publish(
        connection: "Connection",
        dry_run: bool,
        signing: "SigningFlags",
        folder: Path = Path(),
        bump: str | None = None,
        allowed_secrets: frozenset[str] = frozenset(),
        as_json: bool = False,
    ) -> None:
        """Build, try, sign and publish a folder, this one by default."""
        from cli.authoring import publishing
        from cli.authoring.reporting import Outcome, run_and_report
        from cli.building.bumping import save_version
        from cli.kinds import handler_for

        def build_and_send() -> Outcome:
            draft = handler_for(kind).read_draft(folder.absolute(), bump)
            draft.allowed_secrets = allowed_secrets
            if dry_run:
                client = connection.find()
                return Outcome(draft, client, publishing.dry_run(draft, client, signing))
            client = connection.open_to_publish(draft.manifest.scope)
            status = publishing.publish(draft, client, signing)
            if draft.bumped_from:
                save_version([draft.manifest_path], "", draft.bumped_from, draft.manifest.version)
            return Outcome(draft, client, status)

        run_and_report(build_and_send, as_json=as_json)

    @group.command(epilog=example(f"ggui {kind} pack --out /tmp/packed"))
    @_folder_argument
    @secrets_option
    @_out_option
    @json_flag
    def pack(
        folder: Path, out: Path | None, as_json: bool, allowed_secrets: frozenset[str]
    ) -> None:
        """Write and list what a publish would send."""
        from cli.authoring import packing
        from cli.kinds import handler_for

        draft = handler_for(kind).read_draft(folder.absolute())
        draft.allowed_secrets = allowed_secrets
        packing.pack(draft, out or folder / _PACK_FOLDER, as_json=as_json)

    @group.command(epilog=example(f"ggui {kind} dev --port 5173"))
    @_folder_argument
    @click.option("--port", type=click.IntRange(0, 65535), default=0, help="Else a free one.")
    def dev(folder: Path, port: int) -> None:
        """Show it in a browser, in a host like ggui's, and reload it on each save."""
        from cli.authoring import dev_server

        dev_server.serve(kind, folder.absolute(), port)


def add_folder_publish(group: click.RichGroup, kind: str, *, described_by_flags: bool) -> None:
    def describing(command: Callable[..., None]) -> Callable[..., None]:
        options = [*_DESCRIBING, *_ABOUT] if described_by_flags else list(_DESCRIBING)
        for option in reversed(options):
            command = option(command)
        return command

    @group.command(epilog=example(f"ggui {kind} publish ./review --scope @acme --version 1.2.0"))
    @describing
    @_bump_option
    @dry_run_flag
    @json_flag
    @signing_options
    @connected
    def publish(
        connection: "Connection",
        folder: Path,
        dry_run: bool,
        signing: "SigningFlags",
        as_json: bool = False,
        **flags: Any,
    ) -> None:
        """Sign and publish a folder, less what git ignores."""
        from cli.authoring import publishing
        from cli.authoring.reporting import Outcome, run_and_report
        from cli.building.bumping import save_version

        bump = flags.get("bump")
        if bump and flags["version"]:
            raise click.UsageError("--bump cannot go with --version")

        def pack_and_send() -> Outcome:
            written = _read_package(kind, folder, flags)
            client = connection.find() if dry_run else connection.open_to_publish(written.scope)
            local = written.in_registry(client)
            if bump:
                local = local.bumped(bump, client)
            draft = local.draft(client, flags["visibility"])
            if dry_run or client is None:
                return Outcome(draft, client, publishing.dry_run(draft, client, signing))
            status = publishing.publish(draft, client, signing)
            if bump:
                name = local.package.entry["name"]
                save_version(local.version_files, name, written.version, local.version)
            return Outcome(draft, client, status)

        run_and_report(pack_and_send, as_json=as_json)

    @group.command(epilog=example(f"ggui {kind} pack ./review --scope @acme"))
    @describing
    @_out_option
    @json_flag
    @connected
    def pack(
        connection: "Connection", folder: Path, out: Path | None, as_json: bool, **flags: Any
    ) -> None:
        """Write and list what a publish would send."""
        from cli.authoring import packing

        written, client = _read_package(kind, folder, flags), connection.find()
        draft = written.in_registry(client).draft(client, flags["visibility"])
        packing.pack(draft, out or folder / _PACK_FOLDER, as_json=as_json)


def _read_package(kind: str, folder: Path, flags: dict[str, Any]) -> "LocalPackage":
    from cli.marketplaces.local import read_package

    return read_package(kind, folder, flags | {"tags": list(flags.get("tags", ()))})
