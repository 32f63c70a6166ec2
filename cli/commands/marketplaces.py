import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rich_click as click

from cli import output
from cli.commands import listing
from cli.commands.options import (
    connected,
    example,
    flag,
    identity_options,
    json_flag,
    must_match,
    reference_argument,
    scope_option,
    secrets_option,
    signing_options,
)
from cli.errors import Failure

if TYPE_CHECKING:
    from cli.account.signing import SigningFlags
    from cli.references import Reference
    from cli.remote.answers import Marketplace
    from cli.remote.client import Client
    from cli.remote.connection import Connection

check_marketplace_name = must_match(
    "[a-z0-9][a-z0-9-]{0,62}[a-z0-9]", "2 to 64 lower-case letters, digits and hyphens"
)
name_argument = click.argument("name", callback=check_marketplace_name)
private_flag = flag("--private", "Only for the scope's members. This cannot be changed later.")


@click.group(epilog=example("ggui marketplace import acme/our-plugins --scope @acme"))
def marketplace() -> None:
    """Host Claude Code and Babysitter marketplaces."""


@marketplace.command(epilog=example("ggui marketplace create team --scope @acme --private"))
@name_argument
@scope_option(required=True)
@private_flag
@click.option("--description", default="", help="What it is.")
@connected
def create(connection: "Connection", **wanted: Any) -> None:
    """Make an empty marketplace."""
    client = connection.open_with_credential()
    made = client.call("POST", "/v1/marketplaces", wanted)
    output.say(f"Made {wanted['name']}. Its users add it with:")
    output.say(f"  claude plugin marketplace add {made.get('url')}")
    if wanted["private"] or (client.info or {}).get("access") == "members":
        output.note(f"First they give git a token: {client.url}/m/{wanted['name']} says how.")
    if "clientUrl" in (client.info or {}):
        output.note(f"`ggui setup {client.url}/m/{wanted['name']}` does it all, and adds recalls.")


@marketplace.command("list", epilog=example("ggui marketplace list", "ggui marketplace list team"))
@click.argument("name", required=False, callback=check_marketplace_name)
@json_flag
@connected
def list_marketplaces(connection: "Connection", name: str | None, as_json: bool) -> None:
    """List the marketplaces, or the entries of one."""
    if name:
        from cli.remote.answers import Marketplace, shaped

        body = connection.open().call("GET", f"/v1/marketplaces/{name}")
        rows = [
            (
                entry.name or "-",
                entry.artifact_id,
                entry.kind,
                entry.version or "not served",
                entry.pinned,
            )
            for entry in shaped(Marketplace, body).entries
        ]
        headings = ("NAME", "ARTIFACT", "KIND", "VERSION", "PINNED")
        output.say_listing(body if as_json else None, rows, headings, "entries")
    else:
        columns = {"name": "NAME", "scope": "SCOPE", "visibility": "VISIBILITY", "url": "URL"}
        listing.show_openly(connection, "/v1/marketplaces", "marketplaces", as_json, **columns)


@marketplace.command(epilog=example("ggui marketplace add team @acme/code-review"))
@name_argument
@reference_argument()
@connected
def add(connection: "Connection", name: str, reference: "Reference") -> None:
    """Add an entry. With no version, it follows the latest."""
    addition = {"artifactId": reference.artifact_id}
    if reference.version:
        addition["version"] = reference.version
    edited = _edit(connection.open_with_credential(), name, {"add": [addition]})
    added = [entry for entry in edited.entries if entry.artifact_id == reference.artifact_id]
    if any(entry.waiting for entry in added):
        output.note(f"A version of it is held back; see `ggui marketplace pending {name}`.")
    if reference.version:
        output.say(f"{name} now has {reference}.")
    else:
        output.say(f"{name} now has {reference}, and follows its latest.")


@marketplace.command(epilog=example("ggui marketplace remove team @acme/code-review"))
@name_argument
@reference_argument()
@connected
def remove(connection: "Connection", name: str, reference: "Reference") -> None:
    """Take an entry out. Installed copies stop loading."""
    from cli.remote.answers import Marketplace, shaped

    client = connection.open_with_credential()
    route = f"/v1/marketplaces/{name}"
    if reference.version:
        for entry in shaped(Marketplace, client.call("GET", route)).entries:
            is_other_version = reference.version not in (entry.version, entry.pinned)
            if entry.artifact_id == reference.artifact_id and is_other_version:
                raise Failure(
                    f"{name} serves {entry.version or 'no version'} of {entry.artifact_id}, not "
                    f"{reference.version}. Leave the version out to remove the entry."
                )
    _edit(client, name, {"remove": [reference.artifact_id]})
    output.say(f"Removed {reference.artifact_id} from {name}.")


def _edit(client: "Client", name: str, changes: dict[str, Any]) -> "Marketplace":
    from cli.remote.answers import Marketplace, shaped

    edited = shaped(Marketplace, client.call("POST", f"/v1/marketplaces/{name}/entries", changes))
    for warning in edited.warnings:
        output.warn(warning)
    return edited


@marketplace.command(epilog=example("ggui marketplace delete team --yes"))
@name_argument
@flag("--yes", "Ask no question.")
@connected
def delete(connection: "Connection", name: str, yes: bool) -> None:
    """Delete it. Its plugins stay published, and its name stays with its scope."""
    question = f"The clients of {name} will get no more updates or recalls. Delete it? [y/N]"
    is_interactive = sys.stdin is not None and sys.stdin.isatty()
    if is_interactive and not yes and output.ask(question).lower() not in ("y", "yes"):
        raise Failure("nothing was deleted")
    listing.delete(connection, "/v1/marketplaces", name, f"Deleted {name}.")


@marketplace.command(epilog=example("ggui marketplace settings team --auto-update"))
@name_argument
@flag("--managed", "Print the managed setting that allows only this marketplace.")
@flag("--auto-update", "Have Claude Code update it and its plugins as it starts.")
@flag("--fleet", "Print managed settings that do all that `ggui setup` does.")
@connected
def settings(
    connection: "Connection",
    name: str,
    managed: bool,
    auto_update: bool = False,
    fleet: bool = False,
) -> None:
    """Print Claude Code settings that add it and turn its default plugins on."""
    from cli.remote.answers import Marketplace, shaped
    from conformance.marketplaces.client_settings import (
        STRICT_BLOCKS,
        fleet_settings,
        managed_settings,
        team_settings,
    )

    hosted = shaped(Marketplace, connection.open().call("GET", f"/v1/marketplaces/{name}"))
    if managed or fleet:
        output.note(STRICT_BLOCKS)
    if fleet:
        output.say_json(fleet_settings(name, hosted.url, hosted.default_plugins))
        return
    for_team = team_settings(name, hosted.url, hosted.default_plugins, auto_update)
    if not managed:
        output.say_json(for_team)
        return
    for_admin = managed_settings(hosted.url)
    if auto_update:
        for_admin = for_admin | {"extraKnownMarketplaces": for_team["extraKnownMarketplaces"]}
    output.say_json(for_admin)


@marketplace.command(epilog=example("ggui marketplace validate . --strict"))
@click.argument("path", type=Path)
@flag("--strict", "Fail on warnings too.")
@secrets_option
@json_flag
def validate(
    path: Path, strict: bool, as_json: bool, allowed_secrets: frozenset[str] = frozenset()
) -> None:
    """Check a marketplace of either format: a folder with its files, or one JSON file."""
    from cli.marketplaces import validating

    validating.validate(path, strict=strict, as_json=as_json, allowed_secrets=allowed_secrets)


@marketplace.command(
    "import", epilog=example("ggui marketplace import acme/our-plugins --scope @acme")
)
@click.argument("source")
@scope_option(required=True)
@click.option("--name", callback=check_marketplace_name, help="Its name here; its own by default.")
@private_flag
@click.option("--ref", help="The branch, tag or commit of SOURCE.")
@click.option("--path", help="Where in SOURCE the marketplace is.")
@click.option("--policy", type=Path, metavar="FILE", help="Obey its strictKnownMarketplaces.")
@flag("--bump", "Publish new content under an old version under a later one.")
@flag("--take-over", "Publish over artifacts that came from another source or marketplace.")
@flag("--prune", "Remove the entries that SOURCE does not list.")
@click.option("--only", multiple=True, metavar="NAME", help="Only these; repeatable, and takes *.")
@click.option("--exclude", multiple=True, metavar="NAME", help="All but these.")
@secrets_option
@flag("--dry-run", "Say what it would do; sign and change nothing.")
@json_flag
@signing_options
@connected
def import_marketplace(
    connection: "Connection",
    signing: "SigningFlags",
    source: str,
    ref: str | None,
    path: str | None,
    **flags: Any,
) -> None:
    """Publish the entries of a folder, a git URL or owner/repo. Run it again to sync."""
    from cli.marketplaces import importing, sources

    address = sources.Address(source, ref, path)
    importing.run_import(connection, address, importing.ImportFlags(**flags), signing)


@marketplace.command(epilog=example("ggui marketplace verify http://127.0.0.1:8000/m/team.git"))
@click.argument("target", metavar="URL|DIR")
@identity_options
@connected
def verify(connection: "Connection", target: str, **policy: Any) -> None:
    """Check every served file against its author's signature."""
    from cli.marketplaces import verifying
    from cli.remote.verifying import Policy

    verifying.verify(connection, target, Policy(**policy))
