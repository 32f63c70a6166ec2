from typing import TYPE_CHECKING
from urllib.parse import quote

import rich_click as click

from cli import output
from cli.commands import listing
from cli.commands.options import connected, example, json_flag, parse_scope
from cli.errors import Failure

if TYPE_CHECKING:
    from cli.remote.connection import Connection


@click.group(epilog=example("ggui keys list"))
def keys() -> None:
    """Manage the keys that you sign with."""


@keys.command(epilog=example('ggui keys register --scope @acme --label "Work laptop"'))
@click.option("--scope", required=True, callback=parse_scope, metavar="@SCOPE", help="Whose key.")
@click.option("--label", help="A note to tell your keys apart.")
@connected
def register(connection: "Connection", scope: str, label: str | None) -> None:
    """Register this machine's key for a scope, making one if there is none."""
    from cli.account.keys import AuthorKey

    client = connection.open_with_credential()
    key = AuthorKey.for_scope(scope).register(client, label)
    output.say(f"The key {key.key_id} is registered to {key.subject} at {client.url}.")


@keys.command("list", epilog=example("ggui keys list --json"))
@json_flag
@connected
def list_keys(connection: "Connection", as_json: bool) -> None:
    """List the keys that are registered to you."""
    columns = {"keyId": "ID", "createdAt": "REGISTERED", "label": "LABEL"}
    listing.show(connection, "/author-keys", "keys", as_json, **columns)


# A key's id may start with a hyphen.
@keys.command(
    epilog=example("ggui keys revoke Vkdap1RjR0wChd9d"),
    context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]},
)
@click.argument("key_id", metavar="ID")
@connected
def revoke(connection: "Connection", key_id: str) -> None:
    """Stop a key from signing. What it has signed still verifies."""
    client = connection.open_with_credential()
    if not client.call("DELETE", f"/author-keys/{quote(key_id, safe='')}").get("deleted"):
        raise Failure(f"you have no key {key_id}; `ggui keys list` shows yours")
    output.say(f"Revoked the key {key_id}.")
