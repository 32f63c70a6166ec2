from typing import TYPE_CHECKING

import rich_click as click

from cli import output
from cli.commands.options import connected, example, json_flag

if TYPE_CHECKING:
    from cli.connection import Connection


@click.group(epilog=example("ggui grant list"))
def grant() -> None:
    """Manage the secret URLs that --browser-access made."""


@grant.command("list", epilog=example("ggui grant list --json"))
@json_flag
@connected
def list_grants(connection: "Connection", as_json: bool) -> None:
    """List your grants, and all in the scopes that you own."""
    from cli.answers import rows_of

    body = connection.open_with_credential().call("GET", "/v1/grants")
    rows = rows_of(body, "grants", "id", "artifactId", "version", "createdBy", "label")
    headings = ("ID", "ARTIFACT", "VERSION", "BY", "APP")
    output.say_listing(body if as_json else None, rows, headings, "grants")


@grant.command(epilog=example("ggui grant revoke 12"))
@click.argument("grant_id", metavar="ID", type=click.IntRange(0))
@connected
def revoke(connection: "Connection", grant_id: int) -> None:
    """Make a grant's URLs stop working."""
    connection.open_with_credential().call("DELETE", f"/v1/grants/{grant_id}")
    output.say(f"Revoked the grant {grant_id}.")
