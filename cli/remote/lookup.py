"""Asking a registry about an artifact's versions."""

from contextlib import suppress

from cli.errors import Failure
from cli.kind_names import INSTALLABLE
from cli.references import Reference, Wanted
from cli.remote.answers import SearchPage, VersionList, VersionRow, shaped
from cli.remote.client import Answer, Client
from cli.spelling import did_you_mean
from conformance.names import latest, precedence


class NotFound(Failure):
    pass


class WrongKind(Failure):
    pass


def fetch(client: Client, reference: Reference) -> Answer:
    """The answer for an artifact or a version, which may be the 410 of a yanked one."""
    answer = client.send("GET", reference.route)
    if answer.status == 404 and answer.body:
        is_logged_in = bool(client.token())
        hints = _suggestions(client, reference)
        if not is_logged_in:
            hints.append(f"If it is private, log in. {client.login_hint}")
        elif not hints:
            hints.append(
                f"If it is private, ask an owner of {reference.scope} for the role reader. "
                "`ggui whoami` gives the name to ask for."
            )
        raise NotFound(f"{reference} was not found at {client.url} (not_found)", *hints)
    return answer if answer.status == 410 else client.accept(answer)


def withdrawal_news(reference: Reference, gone: Answer) -> str:
    what = "quarantined" if gone.body.get("quarantined") else "yanked"
    return f"{reference} has been {what}: {gone.body.get('yankReason') or 'no reason was given'}"


def _suggestions(client: Client, missing: Reference) -> list[str]:
    with suppress(Failure):  # The advice is not worth an error of its own.
        if missing.version:
            answer = client.send("GET", missing.at(None).route)
            if answer.status == 200:
                return [_describe_versions(shaped(VersionList, answer.body).versions)]
        return _suggest_names(client, missing)
    return []


def _suggest_names(client: Client, missing: Reference) -> list[str]:
    queries = [f"{missing.scope}/", missing.name, missing.name[:3], missing.name[-3:]]
    names = set()
    for query in dict.fromkeys(queries):
        body = client.call("GET", "/search", params={"q": query, "limit": 200})
        names |= {result.artifact_id for result in shaped(SearchPage, body).results}
        if advice := did_you_mean(missing.artifact_id, names):
            return advice
    return []


def how_withdrawn(rows: list[VersionRow]) -> str:
    """For versions that are all withdrawn."""
    return " or ".join(sorted({row.withdrawn_as for row in rows}, reverse=True)) or "yanked"


def _describe_versions(rows: list[VersionRow]) -> str:
    versions = [row.version for row in rows if not row.yanked]
    if not versions:
        return f"It has only {how_withdrawn(rows)} versions."
    more = " and more" if len(versions) > 8 else ""
    return f"It has {', '.join(versions[:8])}{more}."


def resolve(client: Client, wanted: Wanted, kind: str | None) -> tuple[str, Reference]:
    """Ask the registry for the kind, if none is given, and for the version that meets a range."""
    reference = wanted.reference
    if kind and not wanted.within:
        return kind, reference
    rows = shaped(VersionList, fetch(client, reference.at(None)).body).versions
    actual = rows[0].kind if rows else INSTALLABLE[0]
    if kind:
        require_kind(actual, kind, reference, "install")
    elif actual not in INSTALLABLE:
        require_kind(actual, " or a ".join(INSTALLABLE), reference, "install")
    if not wanted.within:
        return actual, reference
    if version := highest_within(rows, wanted):
        return actual, reference.at(version)
    raise Failure(f"no version of {reference} is within {wanted.within}", _describe_versions(rows))


def highest_within(rows: list[VersionRow], wanted: Wanted) -> str | None:
    admitted = (row.version for row in rows if not row.yanked and wanted.admits(row.version))
    return max(admitted, key=precedence, default=None)


def list_versions(client: Client, reference: Reference, kind: str, verb: str) -> list[VersionRow]:
    rows = shaped(VersionList, fetch(client, reference.at(None)).body).versions
    for row in rows:
        require_kind(row.kind, kind, reference, verb)
    return rows


def versions_if_any(client: Client, reference: Reference, kind: str) -> list[VersionRow]:
    answer = client.send("GET", reference.at(None).route)
    if answer.status == 404:
        return []
    rows = shaped(VersionList, client.accept(answer).body).versions
    if rows and rows[0].kind != kind:
        raise Failure(
            f"{reference.artifact_id} is already a {rows[0].kind}, so it cannot be a {kind} too; "
            "give this one another name or another scope"
        )
    return rows


def is_private_only(client: Client, scope: str) -> bool:
    if not client.token() or not client.info:
        return False
    answer = client.send("GET", f"/v1/scopes/{scope}")
    return answer.status == 200 and bool(answer.body.get("privateOnly"))


def last_private(rows: list[VersionRow]) -> str | None:
    """The highest or the newest version, if private. Going public from there must be asked for."""
    if not rows:
        return None
    highest = rows[0]
    for row in (highest, newest(rows)):
        if row.visibility == "private":
            return row.version
    return None


def newest(rows: list[VersionRow]) -> VersionRow:
    return max(rows, key=lambda row: row.published_at)


def latest_version(rows: list[VersionRow]) -> str | None:
    return latest(row.version for row in rows if not row.yanked)


def require_kind(actual: str, wanted: str, reference: Reference, verb: str) -> None:
    if actual != wanted:
        command = f"ggui {actual} {verb} {reference}"
        if verb == "install" and actual not in INSTALLABLE:
            command = f"ggui marketplace add MARKETPLACE {reference}"
        raise WrongKind(f"{reference.artifact_id} is a {actual}, not a {wanted}. Use `{command}`.")
