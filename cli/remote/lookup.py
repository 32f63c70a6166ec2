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
        hints = () if client.token() else (f"If it is private, log in. {client.login_hint}",)
        raise NotFound(
            f"{reference} was not found at {client.url} (not_found)",
            *_near(client, reference),
            *hints,
        )
    return answer if answer.status == 410 else client.accept(answer)


def withdrawal_news(reference: Reference, gone: Answer) -> str:
    what = "yanked and quarantined" if gone.body.get("quarantined") else "yanked"
    return f"{reference} has been {what}: {gone.body.get('yankReason') or 'no reason was given'}"


def _near(client: Client, missing: Reference) -> list[str]:
    with suppress(Failure):  # the advice is not worth an error of its own
        if missing.version and (listed := client.send("GET", missing.at(None).route)).status == 200:
            return [_on_offer(shaped(VersionList, listed.body).versions)]
        names = set()
        for text in dict.fromkeys(
            [f"{missing.scope}/", missing.name, missing.name[:3], missing.name[-3:]]
        ):
            page = shaped(
                SearchPage, client.call("GET", "/search", params={"q": text, "limit": 200})
            )
            names |= {each.artifact_id for each in page.results}
            if advice := did_you_mean(missing.artifact_id, names):
                return advice
    return []


def _on_offer(rows: list[VersionRow]) -> str:
    good = [row.version for row in rows if not row.yanked]
    return (
        f"It has {', '.join(good[:8]) or 'only yanked versions'}{' and more' if good[8:] else ''}."
    )


def resolve(client: Client, wanted: Wanted, kind: str | None) -> tuple[str, Reference]:
    """The kind, if it is not given, and the version, if it is given as a range."""
    reference = wanted.reference
    if kind and not wanted.within:
        return kind, reference
    rows = shaped(VersionList, fetch(client, reference.at(None)).body).versions
    actual = rows[0].kind if rows else INSTALLABLE[0]
    require_kind(
        actual,
        kind or (actual if actual in INSTALLABLE else " or a ".join(INSTALLABLE)),
        reference,
        "install",
    )
    if not wanted.within:
        return actual, reference
    if version := highest_within(rows, wanted):
        return actual, reference.at(version)
    raise Failure(f"no version of {reference} is within {wanted.within}", _on_offer(rows))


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
    rows = [] if answer.status == 404 else shaped(VersionList, client.accept(answer).body).versions
    if rows and rows[0].kind != kind:
        raise Failure(
            f"{reference.artifact_id} is already a {rows[0].kind}, so it cannot be a {kind} too; "
            "give this one another name or another scope"
        )
    return rows


def is_private_only(client: Client, scope: str) -> bool:
    answer = client.send("GET", f"/v1/scopes/{scope}") if client.token() and client.info else None
    return bool(answer and answer.status == 200 and answer.body.get("privateOnly"))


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
        raise WrongKind(f"{reference.artifact_id} is a {actual}, not a {wanted}. Use `{command}`.")
