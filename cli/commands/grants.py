from typing import TYPE_CHECKING

import rich_click as click

from cli.commands import listing
from cli.commands.options import connected, example, json_flag

if TYPE_CHECKING:
    from cli.remote.connection import Connection


@click.group(epilog=example("ggui grant list"))
def grant() -> None:
    """Manage the secret URLs that --browser-access made."""


@grant.command("list", epilog=example("ggui grant list --json"))
@json_flag
@connected
def list_grants(connection: "Connection", as_json: bool) -> None:
    """List your grants, and all in the scopes that you own."""
    columns = {"artifactId": "ARTIFACT", "version": "VERSION", "createdBy": "BY", "label": "APP"}
    listing.show(connection, "/v1/grants", "grants", as_json, id="ID", **columns)


@grant.command(epilog=example("ggui grant revoke 12"))
@click.argument("grant_id", metavar="ID", type=click.IntRange(0))
@connected
def revoke(connection: "Connection", grant_id: int) -> None:
    """Make a grant's URLs stop working."""
    listing.delete(connection, "/v1/grants", grant_id, f"Revoked the grant {grant_id}.")
