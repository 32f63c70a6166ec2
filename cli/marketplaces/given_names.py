"""Keeps the name that an earlier release gave, where today's would have a digest in it."""

import posixpath

from cli.marketplaces.packaging import Package
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionList, VersionRead, shaped
from cli.remote.client import Client
from conformance.marketplaces.archive import unpack
from conformance.marketplaces.naming import slug_for
from conformance.marketplaces.skills import SKILL_FILE, SKILL_TAG, read_skill


def under_its_given_name(package: Package, client: Client | None, scope: str) -> Package:
    if client is None or package.slug == slug_for(package.own_name):
        return package
    if lookup.versions_if_any(client, Reference(scope, package.slug), package.kind):
        return package
    earlier = Reference(scope, slug_for(package.own_name))
    if package.own_name == _own_name_of(client, earlier):
        return package.named(earlier.name)
    return package


def _own_name_of(client: Client, artifact: Reference) -> str | None:
    """What its author called its newest version that can be read."""
    listing = client.send("GET", artifact.route)
    if listing.status != 200:
        return None
    for row in shaped(VersionList, listing.body).versions:
        body = lookup.fetch(client, artifact.at(row.version)).body
        entry = shaped(VersionRead, body).manifest.get("entry")
        if not isinstance(entry, dict):
            continue  # it is in quarantine, or no folder
        if entry.get("tags") != [SKILL_TAG]:
            return str(entry["name"])
        skill = unpack(client.download(body["archiveUrl"])).get(
            f"skills/{artifact.name}/{SKILL_FILE}"
        )
        if skill and (name := read_skill(skill.content).get("name")):
            return name
        origin = body["manifest"].get("origin", {})
        return posixpath.basename(
            str(origin.get("path", ""))
        )  # a skill with no name has its folder's
    return None
