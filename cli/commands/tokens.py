from typing import TYPE_CHECKING
from uuid import UUID

import rich_click as click

from cli import output
from cli.commands import listing
from cli.commands.options import connected, example, json_flag, parse_scope

if TYPE_CHECKING:
    from cli.remote.connection import Connection


@click.group(epilog=example("ggui token list"))
def token() -> None:
    """Manage tokens for scripts, and your logins."""


@token.command(epilog=example("ggui token create deploys --access read --scope @acme --days 30"))
@click.argument("name")
@click.option(
    "--access",
    type=click.Choice(["read", "publish", "full"]),
    default="publish",
    help="publish by default.",
)
@click.option(
    "--scope",
    "scopes",
    multiple=True,
    callback=parse_scope,
    metavar="@SCOPE",
    help="Only this scope; repeatable.",
)
@click.option(
    "--days", type=click.IntRange(1, 3650), help="Until it expires; else as long as allowed."
)
@connected
def create(
    connection: "Connection", name: str, access: str, scopes: list[str], days: int | None
) -> None:
    """Make a token and print it, this once."""
    from cli.remote.answers import warn_of

    body: dict[str, object] = {"name": name, "access": access, "scopes": scopes}
    if days:
        body["expiresInDays"] = days
    made = connection.open_with_credential().call("POST", "/v1/tokens", body)
    output.note(f"Made the token {made.get('id')}. Copy it now; it is not shown again.")
    output.say(made.get("token"))
    warn_of(made)


@token.command("list", epilog=example("ggui token list --json"))
@json_flag
@connected
def list_tokens(connection: "Connection", as_json: bool) -> None:
    """List your tokens."""
    columns = {"access": "ACCESS", "scopes": "SCOPES", "expiresAt": "EXPIRES", "lastUsedAt": "USED"}
    listing.show(connection, "/v1/tokens", "tokens", as_json, id="ID", name="NAME", **columns)


@token.command(epilog=example("ggui token revoke 12"))
@click.argument("token_id", metavar="ID", type=click.IntRange(0))
@connected
def revoke(connection: "Connection", token_id: int) -> None:
    """Make a token stop working."""
    listing.delete(connection, "/v1/tokens", token_id, f"Revoked the token {token_id}.")


@token.command(epilog=example("ggui token logins"))
@click.option("--end", type=click.UUID, metavar="ID", help="End this login.")
@json_flag
@connected
def logins(connection: "Connection", end: UUID | None, as_json: bool) -> None:
    """List where you are logged in, or end one of those logins."""
    if end:
        listing.delete(connection, "/v1/logins", end, f"Ended the login {end}.")
    else:
        columns = {"id": "ID", "clientName": "DEVICE", "createdAt": "SINCE", "expiresAt": "UNTIL"}
        listing.show(connection, "/v1/logins", "logins", as_json, **columns)
