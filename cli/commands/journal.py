import json
import time
from typing import TYPE_CHECKING, Any

import rich_click as click

from cli import output
from cli.commands.options import connected, example, flag, scope_option

if TYPE_CHECKING:
    from cli.remote.client import Client
    from cli.remote.connection import Connection

_PAGE_SIZE = 1000
_PAUSE_SECONDS = 1


@click.command(epilog=example("ggui journal --scope @acme --after 1200 --follow --json"))
@scope_option(required=False)
@click.option("--after", type=click.IntRange(0), default=0, metavar="ID", help="Start after it.")
@flag("--follow", "Go on printing events as they happen.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each.")
@connected
def journal(
    connection: "Connection", scope: str | None, after: int, follow: bool, as_json: bool
) -> None:
    """Print what has happened: in the scopes that you own, or for an admin in all."""
    client = connection.open_with_credential()
    query: dict[str, Any] = {"limit": _PAGE_SIZE, "after": after}
    if scope:
        query["scope"] = scope
    events = client.call("GET", "/v1/journal", params=query)["events"]
    while True:
        for event in events:
            line = f"{event['id']}  {event['timestamp']}  {event['type']}  {event['text']}"
            print(json.dumps(event) if as_json else output.plain(line), flush=True)
            query["after"] = event["id"]
        if len(events) < _PAGE_SIZE:
            if not follow:
                return
            time.sleep(_PAUSE_SECONDS)
        events = _next_events(client, query, is_patient=follow)


def _next_events(client: "Client", query: dict[str, Any], *, is_patient: bool) -> Any:
    from cli.remote.client import Unreachable

    try:
        answer = client.send("GET", "/v1/journal", params=query)
        if answer.status < 500 or not is_patient:
            return client.accept(answer).body["events"]
        output.warn(f"the registry answered {answer.status}; trying again")
    except Unreachable as error:
        if not is_patient:
            raise
        output.warn(f"{error}; trying again")
    time.sleep(5 * _PAUSE_SECONDS)
    return []
