from typing import TYPE_CHECKING

import rich_click as click

from cli import output
from cli.commands import listing
from cli.commands.options import connected, example, json_flag
from cli.commands.scopes import id_argument, scope_argument
from cli.errors import Failure

if TYPE_CHECKING:
    from cli.remote.connection import Connection


@click.group(epilog=example("ggui scope webhook list @acme"))
def webhook() -> None:
    """Send a scope's events to other systems."""


@webhook.command(
    epilog=example("ggui scope webhook add @acme https://hooks.example.com/x --event 'version.*'")
)
@scope_argument
@click.argument("url")
@click.option("--event", "events", multiple=True, metavar="PATTERN", help="Only these; repeatable.")
@json_flag
@connected
def add(
    connection: "Connection", name: str, url: str, events: tuple[str, ...], as_json: bool
) -> None:
    """Add one, and print the secret that signs its deliveries."""
    wanted = {"url": url, "events": list(events)}
    made = connection.open_with_credential().call("POST", f"/v1/scopes/{name}/webhooks", wanted)
    if as_json:
        output.say_json(made)
        return
    output.note(f"Added the webhook {made.get('id')} to {name}. Its secret is shown only now:")
    output.say(made.get("secret"))


@webhook.command("list", epilog=example("ggui scope webhook list @acme"))
@scope_argument
@json_flag
@connected
def list_webhooks(connection: "Connection", name: str, as_json: bool) -> None:
    """List them."""
    body = connection.open_with_credential().call("GET", f"/v1/scopes/{name}/webhooks")
    rows = [
        (each["id"], each["url"], " ".join(each["events"]) or "*", each["addedBy"])
        for each in body["webhooks"]
    ]
    output.say_listing(body if as_json else None, rows, ("ID", "URL", "EVENTS", "BY"), "webhooks")


@webhook.command(epilog=example("ggui scope webhook remove @acme 3"))
@scope_argument
@id_argument
@connected
def remove(connection: "Connection", name: str, which: int) -> None:
    """Remove one, with what waits for it."""
    listing.delete(
        connection, f"/v1/scopes/{name}/webhooks", which, f"Removed the webhook {which}."
    )


@webhook.command("test", epilog=example("ggui scope webhook test @acme 3"))
@scope_argument
@id_argument
@connected
def send_a_test(connection: "Connection", name: str, which: int) -> None:
    """Send it a test now."""
    route = f"/v1/scopes/{name}/webhooks/{which}/test"
    delivery = connection.open_with_credential().call("POST", route)
    if delivery.get("state") != "delivered":
        raise Failure(f"the test did not arrive: {delivery.get('outcome')}")
    output.say(f"The test arrived: {delivery.get('outcome')}.")


@webhook.command(epilog=example("ggui scope webhook deliveries @acme 3"))
@scope_argument
@id_argument
@json_flag
@connected
def deliveries(connection: "Connection", name: str, which: int, as_json: bool) -> None:
    """List its newest deliveries, with their outcomes."""
    columns = {field: field.upper() for field in ("id", "event", "state", "attempts", "outcome")}
    route = f"/v1/scopes/{name}/webhooks/{which}/deliveries"
    listing.show(connection, route, "deliveries", as_json, **columns)


@webhook.command(epilog=example("ggui scope webhook resend @acme 3 41"))
@scope_argument
@id_argument
@click.argument("delivery", type=int)
@connected
def resend(connection: "Connection", name: str, which: int, delivery: int) -> None:
    """Send a delivery again."""
    route = f"/v1/scopes/{name}/webhooks/{which}/deliveries/{delivery}"
    connection.open_with_credential().call("POST", route)
    output.say(f"The delivery {delivery} is queued again.")
