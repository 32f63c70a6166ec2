"""The verbs that set a machine up and look after it, and those that show an owner the machines."""

from typing import TYPE_CHECKING, Any

import rich_click as click

from cli import output
from cli.commands.marketplaces import name_argument
from cli.commands.options import Decorator, connected, example, flag, json_flag

if TYPE_CHECKING:
    from cli.remote.connection import Connection


@click.command(epilog=example("ggui setup https://registry.example.com/m/team"))
@click.argument("url")
@click.option("--token", metavar="TOKEN", help="Keep and use this, in place of a login.")
@flag("--no-open", "If it logs in: print the link, and open no browser.")
@flag("--undo", "Take the marketplace, its plugins, the hook and the helper out again.")
def setup(url: str, token: str | None, no_open: bool, undo: bool) -> None:
    """Have git and Claude Code on this machine follow a marketplace."""
    from cli.laptop import setting_up

    if undo:
        setting_up.undo(url)
    else:
        setting_up.set_up(url, token, open_browser=not no_open)


@click.command(epilog=example("ggui doctor"))
@click.option("--registry", metavar="URL", help="Only this one.")
@json_flag
def doctor(registry: str | None, as_json: bool) -> None:
    """Check this machine's set-up, and its plugins against their signatures."""
    from cli.laptop.doctor import examine

    examine(registry, as_json=as_json)


@click.command(epilog=example("ggui checkin --registry https://registry.example.com"))
@click.option("--registry", metavar="URL", required=True, help="Whose plugins to check.")
def checkin(registry: str) -> None:
    """The hook that `setup` adds: move off any plugin that is withdrawn."""
    from cli.laptop.checking_in import check_in

    check_in(registry)


@click.command(epilog=example("ggui credential get"))
@click.argument("action", metavar="get|store|erase")
def credential(action: str) -> None:
    """The credential helper that `setup` names to git."""
    from cli.laptop.git_helper import answer_git

    answer_git(action)


def _references(context: click.Context, parameter: click.Parameter, given: Any) -> Any:
    from cli.references import Reference

    try:
        if isinstance(given, tuple):
            return [Reference.parse(text) for text in given]
        return Reference.parse(given) if given else None
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@click.command(epilog=example("ggui marketplace machines team --having @acme/deploy@1.1.0"))
@name_argument
@click.option("--having", metavar="@SCOPE/NAME[@VERSION]", callback=_references, help="Only those.")
@json_flag
@connected
def machines(connection: "Connection", name: str, having: Any, as_json: bool) -> None:
    """List who has which of its plugins."""
    client = connection.open_with_credential()
    query: dict[str, Any] = {"limit": 2000}
    if having:
        query["having"] = str(having)
    listed = []
    while True:
        page = client.call("GET", f"/v1/marketplaces/{name}/machines", params=query)
        listed += page["machines"]
        if "nextCursor" not in page:
            break
        query["cursor"] = page["nextCursor"]
    if "notice" in page:
        output.warn(page["notice"])
    if as_json:
        output.say_json(listed)
        return
    if "notice" in page and not listed:
        return
    rows = [
        (each["account"], each["machine"] or "-", each["lastSeen"][:16], _what_it_has(each))
        for each in listed
    ]
    output.say_listing(
        None, rows, ("ACCOUNT", "MACHINE", "LAST SEEN (UTC)", "HAS"), "such machines"
    )


def _what_it_has(machine: dict[str, Any]) -> str:
    if "plugins" not in machine:
        return f"not known; it fetched revision {machine.get('revision') or 'from before a reset'}"
    return (
        ", ".join(f"{each['artifactId']}@{each['version']}" for each in machine["plugins"]) or "-"
    )


def _choice(name: str, help_text: str) -> Decorator:
    return click.option(
        name, multiple=True, metavar="@SCOPE/NAME", callback=_references, help=help_text
    )


@click.command(epilog=example("ggui marketplace defaults team --off @acme/deploy"))
@name_argument
@_choice("--on", "A new machine gets it; repeatable.")
@_choice("--off", "People install it themselves; repeatable.")
@_choice("--auto", "Its own defaultEnabled decides; repeatable.")
@connected
def defaults(
    connection: "Connection", name: str, on: list[Any], off: list[Any], auto: list[Any]
) -> None:
    """Show or choose the plugins that `setup` and `settings` turn on."""
    from cli.remote.answers import Marketplace, shaped

    choices: dict[str, bool | None] = {}
    for references, is_on in ((on, True), (off, False), (auto, None)):
        choices |= {reference.artifact_id: is_on for reference in references}
    route = f"/v1/marketplaces/{name}"
    if choices:
        body = connection.open_with_credential().call("PATCH", route, {"defaults": choices})
        output.note(
            "Machines that are already set up do not change. Print a fleet's settings again."
        )
    else:
        body = connection.open().call("GET", route)
    rows = [
        (entry.artifact_id, "on" if entry.default_enabled else "off")
        for entry in shaped(Marketplace, body).entries
        if entry.kind == "plugin"
    ]
    output.say_listing(None, rows, ("PLUGIN", "BY DEFAULT"), "plugins")


COMMANDS = (setup, doctor, checkin, credential)
MARKETPLACE_COMMANDS = (machines, defaults)
