from pathlib import Path
from typing import TYPE_CHECKING, Any

import rich_click as click

from cli.commands.options import (
    connected,
    example,
    flag,
    must_match,
    reference_argument,
    scope_option,
    signing_options,
    when,
)

if TYPE_CHECKING:
    from cli.connection import Connection
    from cli.references import Reference
    from cli.signing import SigningFlags


dry_run_flag = flag("--dry-run", "Build and check it; sign and publish nothing.")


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
    def create(reference: "Reference", folder: Path | None, **values: str | None) -> None:
        """Start a new one, ready to publish as it is."""
        from cli import scaffolding

        scaffolding.create(kind, reference, folder, **values)


def add_publish(group: click.RichGroup, kind: str) -> None:
    @group.command(epilog=example(f"ggui {kind} publish --registry http://127.0.0.1:8000"))
    @dry_run_flag
    @signing_options
    @connected
    def publish(connection: "Connection", dry_run: bool, signing: "SigningFlags") -> None:
        """Build, sign and publish what is in this folder."""
        from cli import publishing
        from cli.kinds import handler_for

        draft = handler_for(kind).read_draft(Path.cwd())
        if dry_run:
            publishing.dry_run(draft, connection.find())
        else:
            publishing.publish(draft, connection.open_to_publish(draft.manifest.scope), signing)


def add_folder_publish(group: click.RichGroup, kind: str, *, described_by_flags: bool) -> None:
    @group.command(epilog=example(f"ggui {kind} publish ./review --scope @acme --version 1.2.0"))
    @click.argument("folder", metavar="[DIR]", type=Path, default=".")
    @scope_option(required=False)
    @click.option("--version", help="In place of its own.")
    @click.option(
        "--visibility",
        type=click.Choice(["public", "private"]),
        help="Else private if its last version or its defaults are.",
    )
    @when(described_by_flags, click.option("--name", help="Its name in Babysitter."))
    @when(described_by_flags, click.option("--description", help="What it is."))
    @when(described_by_flags, click.option("--author", help="Who wrote it."))
    @when(described_by_flags, click.option("--tag", "tags", multiple=True, help="Repeatable."))
    @dry_run_flag
    @signing_options
    @connected
    def publish(
        connection: "Connection", folder: Path, dry_run: bool, signing: "SigningFlags", **flags: Any
    ) -> None:
        """Sign and publish a folder, less what git ignores."""
        from cli import publishing
        from cli.marketplaces.local import read_package

        local = read_package(kind, folder, flags | {"tags": list(flags.get("tags", ()))})
        if dry_run:
            client = connection.find()
            publishing.dry_run(local.draft(client, flags["visibility"]), client)
        else:
            client = connection.open_to_publish(local.scope)
            publishing.publish(local.draft(client, flags["visibility"]), client, signing)
