from collections.abc import Callable
from typing import TYPE_CHECKING

import rich_click as click

from cli import output
from cli.commands import listing
from cli.commands.options import connected, example, json_flag, parse_scope

if TYPE_CHECKING:
    from cli.remote.connection import Connection

scope_argument = click.argument("name", metavar="@SCOPE", callback=parse_scope)
id_argument = click.argument("which", metavar="ID", type=click.IntRange(0))


@click.group(epilog=example("ggui scope add @acme ci-bot --role publisher"))
def scope() -> None:
    """Manage a scope's members, signers and trusted publishers."""


@scope.command("list", epilog=example("ggui scope list"))
@json_flag
@connected
def list_scopes(connection: "Connection", as_json: bool) -> None:
    """List your scopes."""
    listing.show(connection, "/v1/scopes", "scopes", as_json, scope="SCOPE", role="ROLE", via="VIA")


@scope.command(epilog=example("ggui scope create @acme"))
@scope_argument
@connected
def create(connection: "Connection", name: str) -> None:
    """Claim a free scope. A first publish does so too."""
    made = connection.open_with_credential().call("POST", "/v1/scopes", {"scope": name})
    output.say(f"Your role in {name} is {made.get('role')}.")


@scope.command("set", epilog=example("ggui scope set @acme --private-only"))
@scope_argument
@click.option(
    "--private-only/--no-private-only",
    default=None,
    help="Refuse public versions and marketplaces.",
)
@click.option(
    "--browser-publishing/--no-browser-publishing",
    default=None,
    help="Let people share skills on its pages, signed by the registry.",
)
@connected
def set_rules(
    connection: "Connection",
    name: str,
    private_only: bool | None,
    browser_publishing: bool | None = None,
) -> None:
    """Change a scope's rules. What is already published stays as it is."""
    if private_only is None and browser_publishing is None:
        raise click.UsageError("give --private-only or --browser-publishing, or a --no- form")
    client = connection.open_with_credential()
    if private_only is not None:
        client.call("PATCH", f"/v1/scopes/{name}", {"privateOnly": private_only})
        takes = "nothing public" if private_only else "public versions too"
        output.say(f"{name} now takes {takes}.")
    if browser_publishing is not None:
        client.call("PATCH", f"/v1/scopes/{name}", {"browserPublishing": browser_publishing})
        state = "on" if browser_publishing else "off"
        output.say(f"Publishing to {name} in a browser is now {state}.")


@scope.command(epilog=example("ggui scope members @acme --search example.com"))
@scope_argument
@click.option("--search", metavar="TEXT", help="Only people with this in their name or address.")
@json_flag
@connected
def members(connection: "Connection", name: str, as_json: bool, search: str | None = None) -> None:
    """List a scope's members, groups, invitations and requests."""
    from cli.account import teams

    teams.show(connection.open_with_credential(), name, search, as_json=as_json)


def _whom(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--everyone", is_flag=True, help="Every account.")(command)
    command = click.option("--group", metavar="NAME", help="A group at the sign-in provider.")(
        command
    )
    return click.argument("username", metavar="[USERNAME|EMAIL]", required=False)(command)


def _require_one(username: str | None, group: str | None, everyone: bool) -> None:
    if sum(map(bool, (username, group, everyone))) != 1:
        raise click.UsageError("give one of a username, an email address, --group or --everyone")


@scope.command(epilog=example("ggui scope add @acme --group engineering --role publisher"))
@scope_argument
@_whom
@click.option(
    "--role",
    type=click.Choice(["owner", "publisher", "reader"]),
    default="reader",
    help="reader by default.",
)
@connected
def add(
    connection: "Connection",
    name: str,
    username: str | None,
    role: str,
    group: str | None = None,
    everyone: bool = False,
) -> None:
    """Give a role to a person or a group, or change it. An address gets an invitation."""
    from cli.account import teams

    _require_one(username, group, everyone)
    client = connection.open_with_credential()
    if not username:
        teams.add_group(client, name, group, role)
    elif "@" in username:
        teams.invite(client, name, username, role)
    else:
        teams.add_member(client, name, username, role)


@scope.command(epilog=example("ggui scope remove @acme ci-bot"))
@scope_argument
@_whom
@connected
def remove(
    connection: "Connection",
    name: str,
    username: str | None,
    group: str | None = None,
    everyone: bool = False,
) -> None:
    """Remove a member, a group's role, an invitation or a request. Name yourself to leave."""
    from cli.account import teams

    _require_one(username, group, everyone)
    client = connection.open_with_credential()
    if not username:
        teams.remove_group(client, name, group)
    elif "@" in username:
        teams.withdraw_invitation(client, name, username)
    else:
        teams.remove_member(client, name, username)


@scope.group(epilog=example("ggui scope signer list @acme"))
def signer() -> None:
    """The sigstore identities that may sign for a scope."""


@signer.command("list", epilog=example("ggui scope signer list @acme"))
@scope_argument
@json_flag
@connected
def list_signers(connection: "Connection", name: str, as_json: bool) -> None:
    """List them."""
    columns = {"id": "ID", "identity": "IDENTITY", "issuer": "ISSUER"}
    listing.show(connection, f"/v1/scopes/{name}/signers", "signers", as_json, **columns)


@signer.command("add", epilog=example("ggui scope signer add @acme release@acme.example"))
@scope_argument
@click.argument("identity")
@click.option("--issuer", metavar="URL", help="Only if this provider vouches for it.")
@connected
def add_signer(connection: "Connection", name: str, **fields: str | None) -> None:
    """Allow one. Once a scope has a list, no identity off it may sign."""
    _add(connection, name, "signer", fields)


@signer.command("remove", epilog=example("ggui scope signer remove @acme 3"))
@scope_argument
@id_argument
@connected
def remove_signer(connection: "Connection", name: str, which: int) -> None:
    """Take one off the list."""
    listing.delete(connection, f"/v1/scopes/{name}/signers", which, f"Removed the signer {which}.")


@scope.group(epilog=example("ggui scope publisher list @acme"))
def publisher() -> None:
    """The CI workflows that may publish with no stored secret."""


@publisher.command("list", epilog=example("ggui scope publisher list @acme"))
@scope_argument
@json_flag
@connected
def list_publishers(connection: "Connection", name: str, as_json: bool) -> None:
    """List them."""
    columns = {
        field: field.upper()
        for field in ("id", "provider", "repository", "workflow", "environment")
    }
    route = f"/v1/scopes/{name}/publishers"
    listing.show(
        connection, route, "publishers", as_json, **columns, ownerId="OWNER ID", stopped="STOPPED"
    )


@publisher.command(
    "add", epilog=example("ggui scope publisher add @acme github acme/widgets release.yml")
)
@scope_argument
@click.argument("provider", type=click.Choice(["github", "gitlab"]))
@click.argument("repository")
@click.argument("workflow")
@click.option("--environment", help="Only jobs in this environment.")
@click.option("--owner-id", "ownerId", help="The repository owner's id; else pinned at first use.")
@click.option(
    "--allow-unprotected", "allowUnprotected", is_flag=True, help="GitLab: any branch or tag."
)
@connected
def add_publisher(connection: "Connection", name: str, **fields: str | None) -> None:
    """Trust a workflow."""
    _add(connection, name, "publisher", fields)


@publisher.command("remove", epilog=example("ggui scope publisher remove @acme 3"))
@scope_argument
@id_argument
@connected
def remove_publisher(connection: "Connection", name: str, which: int) -> None:
    """Stop trusting a workflow."""
    route = f"/v1/scopes/{name}/publishers"
    listing.delete(connection, route, which, f"Removed the publisher {which}.")


def _add(connection: "Connection", name: str, thing: str, fields: dict[str, str | None]) -> None:
    given = {field: value for field, value in fields.items() if value}
    made = connection.open_with_credential().call("POST", f"/v1/scopes/{name}/{thing}s", given)
    output.say(f"Added the {thing} {made.get('id')} to {name}.")
    for field in ("identity", "repository"):
        if made.get(field) != given.get(field):
            output.note(f"Its {field} is saved as {made.get(field)}.")
