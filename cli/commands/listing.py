"""The two things that most management verbs do: list what a route has, or delete one of them."""

from typing import TYPE_CHECKING
from urllib.parse import quote

from cli import output

if TYPE_CHECKING:
    from cli.remote.client import Client
    from cli.remote.connection import Connection


def show(connection: "Connection", route: str, things: str, as_json: bool, **columns: str) -> None:
    """`columns` maps each field of the answer to its heading."""
    _show(connection.open_with_credential(), route, things, as_json, columns)


def show_openly(
    connection: "Connection", route: str, things: str, as_json: bool, **columns: str
) -> None:
    """Like `show`, for a route that needs no login."""
    _show(connection.open(), route, things, as_json, columns)


def _show(
    client: "Client", route: str, things: str, as_json: bool, columns: dict[str, str]
) -> None:
    from cli.remote.answers import rows_of

    body = client.call("GET", route)
    rows = rows_of(body, things, *columns)
    output.say_listing(body if as_json else None, rows, list(columns.values()), things)


def delete(connection: "Connection", route: str, which: object, done: str) -> None:
    connection.open_with_credential().call("DELETE", f"{route}/{quote(str(which), safe='')}")
    output.say(done)
