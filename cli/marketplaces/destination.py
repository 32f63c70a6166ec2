"""The marketplace that an import goes into: its name, finding it, and making it."""

from secrets import token_hex

from cli import output
from cli.errors import Failure
from cli.marketplaces.import_flags import ImportFlags
from cli.remote import lookup
from cli.remote.answers import Marketplace, shaped
from cli.remote.client import Client
from conformance.jsontext import JsonObject
from conformance.marketplaces.naming import marketplace_name_fault, slug_for


def existing_marketplace(
    client: Client, document: JsonObject, flags: ImportFlags
) -> Marketplace | None:
    name = _marketplace_name(document, flags)
    answer = client.send("GET", f"/v1/marketplaces/{name}")
    return None if answer.status == 404 else shaped(Marketplace, client.accept(answer).body)


def open_marketplace(
    client: Client, document: JsonObject, marketplace: Marketplace | None, flags: ImportFlags
) -> Marketplace:
    name = _marketplace_name(document, flags)
    if marketplace is None:
        return _create_marketplace(client, name, document, flags)
    if marketplace.scope != flags.scope or (flags.private and marketplace.visibility != "private"):
        owner = f"a {marketplace.visibility} marketplace of {marketplace.scope}"
        raise Failure(f"{name} is already {owner}; choose another name with --name")
    _say_who_can_read(name, flags.scope, client, is_private=marketplace.visibility == "private")
    if flags.dry_run:
        _require_publisher(client, flags.scope)
    return marketplace


def _marketplace_name(document: JsonObject, flags: ImportFlags) -> str:
    name = flags.name
    if not name and document.get("name"):
        name = slug_for(str(document["name"]))
    if not name:
        raise Failure("the marketplace has no name; give it one with --name")
    if fault := marketplace_name_fault(name):
        raise Failure(f"the name {name} {fault}; give it another with --name")
    return name


def _create_marketplace(
    client: Client, name: str, document: JsonObject, flags: ImportFlags
) -> Marketplace:
    """A dry run creates nothing, and returns what would have been created."""
    is_private = flags.private or lookup.is_private_only(client, flags.scope)
    body = {
        "name": name,
        "scope": flags.scope,
        "private": is_private,
        "description": output.plain(_description(document))[:280],
    }
    _say_who_can_read(name, flags.scope, client, is_private=is_private)
    if not flags.dry_run:
        return shaped(Marketplace, client.call("POST", "/v1/marketplaces", body))
    _require_publisher(client, flags.scope)
    body["visibility"] = "private" if is_private else "public"
    body["url"] = f"{client.url}/m/{name}.git"
    return shaped(Marketplace, body)


def _description(document: JsonObject) -> object:
    metadata = document.get("metadata")
    if isinstance(metadata, dict) and "description" in metadata:
        return metadata["description"]
    return document.get("description", "")


def _say_who_can_read(name: str, scope: str, client: Client, *, is_private: bool) -> None:
    if is_private:
        readers = f"only the members of {scope}"
    elif (client.info or {}).get("access") == "members":
        readers = f"anyone with an account at {client.url}"
    else:
        readers = f"anyone who can reach {client.url}"
    visibility = "private" if is_private else "public"
    output.note(f"{name} is {visibility}: {readers} can read what is imported.")


def _require_publisher(client: Client, scope: str) -> None:
    """A placeholder manifest is enough, since the registry checks the scope before the rest."""
    manifest = {
        "kind": "blueprint",
        "scope": scope,
        "name": f"dry-run-{token_hex(4)}",
        "version": "0.0.0",
        "visibility": "private",
        "source": "export default () => null",
    }
    client.call("POST", "/conformance/check", {"manifest": manifest, "asPublish": True})
