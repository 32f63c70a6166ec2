import os
from typing import TYPE_CHECKING

import rich_click as click

from cli.commands.options import connected, example, json_flag

if TYPE_CHECKING:
    from cli.remote.connection import Connection


@click.command(epilog=example("ggui login --registry http://127.0.0.1:8000"))
@click.option("--name", help="What to call this device.")
@click.option("--no-open", is_flag=True, help="Print the link, and open no browser.")
@connected
def login(connection: "Connection", name: str | None, no_open: bool) -> None:
    """Log in by approving a code in your browser."""
    from cli.account import logging_in

    logging_in.login(connection.login_url(), name, open_browser=not no_open)


@click.command(epilog=example("ggui logout"))
@connected
def logout(connection: "Connection") -> None:
    """Revoke the stored login and forget it."""
    from cli.account import logging_in

    named = connection.registry or os.environ.get("GGUI_REGISTRY")
    logging_in.logout(connection.open().url if named else None)


@click.command(epilog=example("ggui whoami"))
@json_flag
@connected
def whoami(connection: "Connection", as_json: bool) -> None:
    """Show whom the registry takes you for."""
    from cli.account import logging_in

    logging_in.whoami(connection.open_with_credential(or_logged_in=True), as_json=as_json)
