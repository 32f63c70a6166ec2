"""Keeps an import from publishing over an unrelated artifact that has the same name."""

import re

from cli.errors import Failure
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import Marketplace, VersionRead, VersionRow, rows_of, shaped
from cli.remote.client import Client
from conformance.jsontext import JsonObject


class Provenance:
    def __init__(self, client: Client, marketplace: Marketplace) -> None:
        self._client = client
        self._own = {entry.artifact_id for entry in marketplace.entries}
        self._holders: dict[str, str] = {}  # which other marketplace serves each artifact
        for other in _others_of_scope(client, marketplace):
            for entry in other.entries:
                self._holders[entry.artifact_id] = other.name

    def require_same_source(
        self, reference: Reference, rows: list[VersionRow], origin: JsonObject
    ) -> None:
        earlier = self._last_origin(reference, rows)
        repository = repository_of(origin.get("url", ""))
        earlier_repository = repository_of(earlier.get("url", ""))
        holder = self._holders.get(reference.artifact_id)
        is_same_repository = bool(repository) and repository == earlier_repository
        is_same_folder = is_same_repository and origin.get("path") == earlier.get("path")
        if repository and earlier_repository and not is_same_repository:
            cause = f"comes from {earlier['url']}"
        elif holder and reference.artifact_id not in self._own and not is_same_folder:
            cause = f"is served by the marketplace {holder}"
        else:
            return
        raise Failure(
            f"{reference} {cause}; import into another scope, "
            "or use --take-over if this is the same one"
        )

    def _last_origin(self, reference: Reference, rows: list[VersionRow]) -> JsonObject:
        not_yanked = [row for row in rows if not row.yanked]
        if not not_yanked:
            return {}
        answer = lookup.fetch(self._client, reference.at(lookup.newest(not_yanked).version))
        origin = shaped(VersionRead, answer.body).manifest.get("origin")
        return origin if isinstance(origin, dict) else {}


def _others_of_scope(client: Client, marketplace: Marketplace) -> list[Marketplace]:
    listed = rows_of(client.call("GET", "/v1/marketplaces"), "marketplaces", "name", "scope")
    return [
        shaped(Marketplace, client.call("GET", f"/v1/marketplaces/{name}"))
        for name, scope in listed
        if scope == marketplace.scope and name != marketplace.name
    ]


def repository_of(url: object) -> str:
    """Its host and path, which are the same for its HTTPS and SSH addresses."""
    address = re.sub(r"^(\w+://)?([^/]+@)?", "", str(url).lower())
    return re.sub(r":(\d+/)?", "/", address, count=1).rstrip("/").removesuffix(".git")
