"""Fetches a marketplace that a registry serves, with the user's credential for that registry."""

import re
from pathlib import Path

from cli import output
from cli.errors import Failure
from cli.marketplaces.fetching import Fetcher
from cli.marketplaces.trees import CommitTree
from cli.remote.connection import Connection, registry_url
from conformance.digests import to_base64

# A URL with a user in it does not match, since it brings its own credential.
_SERVED = re.compile(r"(https?://[^@]+)/m/([a-z0-9-]+)\.git/?")


def fetch_served(connection: Connection, url: str, scratch: Path) -> CommitTree:
    url = url.replace("/marketplace.json", ".git")
    match = _SERVED.fullmatch(url)
    if not match:
        return Fetcher(scratch).fetch(url)
    base_url, name = match.groups()
    registry = registry_url(base_url, "the marketplace's URL")
    if connection.registry and connection.open().url != registry:
        raise Failure(f"{url} is not at --registry {connection.registry}")
    client = connection.to(registry)
    if not client.token():
        try:
            return Fetcher(scratch).fetch(url)
        except Failure as error:
            raise Failure(str(error), f"If it is private, log in. {client.login_hint}") from None
    client.call("GET", f"/v1/marketplaces/{name}")  # This renews a login, which git cannot do.
    basic = output.secret(to_base64(f"ggui:{client.token()}".encode()))
    secrets = {
        f"http.{url}.extraHeader": f"Authorization: Basic {basic}",
        # git would send the header to the target of a redirect too.
        f"http.{url}.followRedirects": "false",
    }
    return Fetcher(scratch, secrets).fetch(url)
