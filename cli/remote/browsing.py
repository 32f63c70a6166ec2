"""`search` and `info`, and the verbs that change what they show of a version."""

from typing import Any

from cli import output
from cli.errors import Failure
from cli.kind_names import stored_kind
from cli.references import Reference, Wanted
from cli.remote import lookup
from cli.remote.answers import SearchPage, VersionRead, VersionRow, shaped
from cli.remote.client import Client
from cli.remote.powers import fetch_powers, show_powers
from conformance.kinds import KINDS, parse_manifest
from conformance.marketplaces.skills import SKILL_TAG
from conformance.shapes.validation import Invalid


def search(client: Client, kind: str, filters: dict[str, Any], *, as_json: bool) -> None:
    params = {name: value for name, value in filters.items() if value is not None}
    is_skill = kind == "skill"
    if is_skill:
        params = {"tag": SKILL_TAG} | params
    params["kind"] = stored_kind(kind)
    body = client.call("GET", "/search", params=params)
    if is_skill:
        # A search takes only one tag. If that was the user's, other plugins have matched too.
        results = zip(shaped(SearchPage, body).results, body["results"], strict=True)
        body["results"] = [row for result, row in results if SKILL_TAG in result.tags]
    page = shaped(SearchPage, body)
    rows = [(hit.artifact_id, hit.latest_version, hit.description) for hit in page.results]
    headings = ("NAME", "VERSION", "DESCRIPTION")
    if page.corrected_query and not as_json:
        output.note(f"Nothing has those words. These match: {page.corrected_query}")
    output.say_listing(body if as_json else None, rows, headings, f"{kind}s that match")
    if page.next_cursor and not as_json:
        output.note(f"There are more: add --cursor={page.next_cursor}")


def info(client: Client, kind: str, reference: Reference, *, as_json: bool) -> None:
    rows = lookup.list_versions(client, reference, kind, "info")
    shown = reference if reference.version else reference.at(_default_version(rows))
    body = lookup.fetch(client, shown).body
    has_powers = KINDS[stored_kind(kind)].is_folder and not body.get("quarantined")
    powers = fetch_powers(client, shown) if has_powers else {}
    if as_json:
        versions = [row.model_dump(by_alias=True, exclude_unset=True) for row in rows]
        identity = {"artifactId": shown.artifact_id, "version": shown.version}
        output.say_json(identity | body | powers | {"versions": versions})
        return
    output.say(f"{shown} ({kind})")
    facts = _facts(shaped(VersionRead, body))
    for row in rows:
        if row.version == shown.version and _status(row):
            facts = {"Status": _status(row)} | facts
            break
    output.say_table([(f"  {label}", value) for label, value in facts.items() if value])
    output.say()
    if has_powers:
        show_powers(powers)
        output.say()
    table = [(row.version, row.published_at[:10], row.visibility, _status(row)) for row in rows]
    output.say_table(table, ("VERSION", "PUBLISHED", "VISIBILITY", "STATUS"))


def _default_version(rows: list[VersionRow]) -> str | None:
    """The latest version, or the highest if all are yanked."""
    if not rows:
        return None
    return lookup.latest_version(rows) or rows[0].version


def _status(row: VersionRow) -> str:
    if row.yanked:
        return f"{row.withdrawn_as}: {row.yank_reason}".removesuffix(": ")
    if row.deprecated:
        return f"deprecated: {row.deprecated}"
    return ""


def _facts(read: VersionRead) -> dict[str, str | None]:
    if read.quarantined:
        return {"Manifest": "withheld, as it is in quarantine"}
    try:
        manifest = parse_manifest(read.manifest)
    except Invalid as error:
        return {"Manifest": f"cannot be shown: {error}"}
    signer_parts = [str(read.signer.get(key, "")) for key in ("identity", "issuer", "workflow")]
    if registry := read.signer.get("registry"):
        signer_parts.insert(0, f"the registry {registry} for {read.published_by}, with its key")
    offers_and_demands = manifest.offers | manifest.demands
    return {
        "Description": manifest.description,
        "Published": f"{read.published_at} by {read.published_by}",
        "Signer": " ".join(signer_parts).strip(),
        "Verified domain": read.verified_domain,
        "Author": manifest.author.name if manifest.author else None,
        "Licence": manifest.license,
        "Homepage": manifest.homepage,
        "Tags": ", ".join(manifest.tags),
        **{label: ", ".join(values) for label, values in offers_and_demands.items()},
        "Trial": str(read.trial or ""),
        "Types": read.types_url,
        "SRI": read.bundle_sri,
    }


def set_yanked(client: Client, kind: str, reference: Reference, reason: str | None) -> None:
    """With no reason, the yank is undone."""
    lookup.list_versions(client, reference, kind, "unyank" if reason is None else "yank")
    if client.info is None:
        raise Failure(f"{client.url} has no route for yanking; ask its admin")
    if reason is None:
        client.call("DELETE", f"{reference.route}/yank")
        output.say(f"Restored {reference}; it can be installed again.")
    else:
        client.call("POST", f"{reference.route}/yank", {"reason": reason})
        output.say(f"Yanked {reference}. New installs fail; apps that have it keep working.")


def set_deprecated(client: Client, kind: str, wanted: Wanted, message: str | None) -> None:
    """With no message, the deprecation ends."""
    verb = "undeprecate" if message is None else "deprecate"
    rows = lookup.list_versions(client, wanted.reference, kind, verb)
    versions = [row.version for row in rows if wanted.admits(row.version)]
    if not versions:
        raise Failure(f"no published version matches {wanted}")
    for version in versions:
        reference = wanted.reference.at(version)
        route = f"{reference.route}/deprecation"
        if message is None:
            answer = client.send("DELETE", route)
            confirmation = f"{reference} is no longer deprecated."
        else:
            answer = client.send("POST", route, {"message": message})
            confirmation = f"Deprecated {reference}. It still installs, with a warning."
        if answer.status in (404, 405):
            raise Failure(f"{client.url} has no route for deprecating; ask its admin to upgrade it")
        client.accept(answer)
        output.say(confirmation)
