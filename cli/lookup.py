"""Asking a registry about an artifact's versions."""

from cli.answers import VersionList, VersionRow, shaped
from cli.client import Answer, Client
from cli.errors import Failure
from cli.kinds import INSTALLABLE
from cli.references import Reference
from conformance.names import latest


def fetch(client: Client, reference: Reference) -> Answer:
    """The answer for an artifact or a version, which may be the 410 of a yanked one."""
    answer = client.send("GET", reference.route)
    if answer.status == 404 and answer.body:
        hints = () if client.token() else (f"If it is private, log in. {client.login_hint}",)
        raise Failure(f"{reference} was not found at {client.url} (not_found)", *hints)
    return answer if answer.status == 410 else client.accept(answer)


def list_versions(client: Client, reference: Reference, kind: str, verb: str) -> list[VersionRow]:
    rows = shaped(VersionList, fetch(client, reference.at(None)).body).versions
    for row in rows:
        require_kind(row.kind, kind, reference, verb)
    return rows


def versions_if_any(client: Client, reference: Reference, kind: str) -> list[VersionRow]:
    answer = client.send("GET", reference.at(None).route)
    rows = [] if answer.status == 404 else shaped(VersionList, client.accept(answer).body).versions
    if rows and rows[0].kind != kind:
        raise Failure(
            f"{reference.artifact_id} is already a {rows[0].kind}, so it cannot be a {kind} too; "
            "give this one another name or another scope"
        )
    return rows


def last_private(rows: list[VersionRow]) -> str | None:
    """The highest or the newest version, if private. Going public from there must be asked for."""
    last = (rows[0], newest(rows)) if rows else ()
    return next((row.version for row in last if row.visibility == "private"), None)


def newest(rows: list[VersionRow]) -> VersionRow:
    return max(rows, key=lambda row: row.published_at)


def latest_version(rows: list[VersionRow]) -> str | None:
    return latest(row.version for row in rows if not row.yanked)


def require_kind(actual: str, wanted: str, reference: Reference, verb: str) -> None:
    if actual != wanted:
        command = f"ggui {actual} {verb} {reference}"
        if verb == "install" and actual not in INSTALLABLE:
            command = f"ggui marketplace add MARKETPLACE {reference}"
        raise Failure(f"{reference.artifact_id} is a {actual}, not a {wanted}. Use `{command}`.")
