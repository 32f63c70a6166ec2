"""The verbs that every kind has: search, info, yank, deprecate and their opposites."""

from typing import TYPE_CHECKING, Any

import rich_click as click

from cli.commands.options import (
    connected,
    example,
    json_flag,
    must_match,
    reference_argument,
    wanted_argument,
    when,
)
from cli.kind_names import stored_kind

if TYPE_CHECKING:
    from cli.references import Reference, Wanted
    from cli.remote.connection import Connection


def add_search(group: click.RichGroup, kind: str, *, with_hook: bool = False) -> None:
    @group.command(epilog=example(f"ggui {kind} search weather --tag maps"))
    @click.argument("q", metavar="[QUERY]...", nargs=-1)
    @click.option("--tag", help="Only with this tag.")
    @click.option("--author", help="The publisher, or part of the author's name.")
    @click.option("--tool", help="Only if bound to this MCP tool.")
    @click.option("--server", help="Only if bound to this MCP server.")
    @when(with_hook, click.option("--hook", help="Only with an export of this name."))
    @click.option("--limit", type=click.IntRange(1, 200), help="Results a page; 50 by default.")
    @click.option("--cursor", help="Go on from an earlier page.")
    @json_flag
    @connected
    def search(connection: "Connection", q: tuple[str, ...], as_json: bool, **filters: Any) -> None:
        """Search names, descriptions and tags."""
        from cli.remote import browsing

        filters["q"] = " ".join(q) or None
        browsing.search(connection.open(), kind, filters, as_json=as_json)


def add_info(group: click.RichGroup, kind: str) -> None:
    @group.command(epilog=example(f"ggui {kind} info @acme/weather"))
    @reference_argument()
    @json_flag
    @connected
    def info(connection: "Connection", reference: "Reference", as_json: bool) -> None:
        """Show a version, the latest by default, and list the others."""
        from cli.remote import browsing

        browsing.info(connection.open(), stored_kind(kind), reference, as_json=as_json)


def add_yanking(group: click.RichGroup, kind: str) -> None:
    @group.command(epilog=example(f'ggui {kind} yank @acme/weather@1.0.0 --reason "Wrong units"'))
    @reference_argument(needs_version=True)
    @click.option("--reason", required=True, help="Shown to whoever tries to install it.")
    @connected
    def yank(connection: "Connection", reference: "Reference", reason: str) -> None:
        """Stop new installs of a version. Its number stays taken."""
        from cli.remote import browsing

        browsing.set_yanked(connection.open_with_credential(), stored_kind(kind), reference, reason)

    @group.command(epilog=example(f"ggui {kind} unyank @acme/weather@1.0.0"))
    @reference_argument(needs_version=True)
    @connected
    def unyank(connection: "Connection", reference: "Reference") -> None:
        """Undo a yank."""
        from cli.remote import browsing

        browsing.set_yanked(connection.open_with_credential(), stored_kind(kind), reference, None)


def add_deprecating(group: click.RichGroup, kind: str) -> None:
    @group.command(epilog=example(f'ggui {kind} deprecate @acme/weather@1.x --message "Use 2.0"'))
    @wanted_argument()
    @click.option(
        "--message",
        required=True,
        callback=must_match(r"(?=.*\S).{1,1000}", "1 to 1,000 characters"),
        help="Shown to whoever installs it.",
    )
    @connected
    def deprecate(connection: "Connection", wanted: "Wanted", message: str) -> None:
        """Advise against some versions, or all. They still install."""
        from cli.remote import browsing

        browsing.set_deprecated(
            connection.open_with_credential(), stored_kind(kind), wanted, message
        )

    @group.command(epilog=example(f"ggui {kind} undeprecate @acme/weather@1.0.0"))
    @wanted_argument()
    @connected
    def undeprecate(connection: "Connection", wanted: "Wanted") -> None:
        """End a deprecation."""
        from cli.remote import browsing

        browsing.set_deprecated(connection.open_with_credential(), stored_kind(kind), wanted, None)
