"""`publish`: check or sign a draft, and send it."""

from enum import StrEnum

from cli import output
from cli.account.keys import AuthorKey
from cli.account.signing import Keyless, SigningFlags, choose_signer, intended_signer
from cli.authoring.secrets import require_no_secrets
from cli.authoring.submitting import submit
from cli.building.draft import Draft
from cli.errors import Failure
from cli.remote.answers import CheckReport, Findings, Receipt, VersionRead, shaped
from cli.remote.client import Answer, Client, Refused
from conformance import filenames
from conformance.canonical import canonical_json
from conformance.digests import sha384_base64, subresource_integrity, to_base64
from conformance.errors import Code, Refusal
from conformance.gate.sizes import require_depth, require_sizes
from conformance.jsontext import JsonObject
from conformance.kinds import KINDS, run_gate
from conformance.limits import MIB, spell_size
from conformance.signing.verification import manifest_statement

_LARGE_ARCHIVE = 2 * MIB
_BASE64_FIELDS = {
    filenames.BUNDLE: "bundle",
    filenames.STYLE: "style",
    filenames.ARCHIVE: "archive",
}


class Status(StrEnum):
    PUBLISHED = "published"
    UNCHANGED = "unchanged"  # this very content was there already
    CHECKED = "checked"  # in a dry run


def dry_run(draft: Draft, client: Client | None, flags: SigningFlags | None = None) -> Status:
    manifest = draft.manifest
    _check_sizes(draft)
    options: JsonObject = {"asPublish": True, "allowSecrets": require_no_secrets(draft)}
    if client and not client.token():
        output.warn(
            f"you are not logged in to {client.url}, so the gate runs here, "
            f"and your right to publish in {manifest.scope} is not checked"
        )
    elif client:
        flags = flags or SigningFlags()
        signer = intended_signer(manifest.scope, manifest.visibility, client, flags)
        if signer:
            options["signer"] = signer
    try:
        with output.progress(f"Checking {draft.reference}"):
            logged_in_client = client if client and client.token() else None
            report = _check(draft, logged_in_client, options)
            if client:
                _require_new(draft, client)
    except Refused as refusal:
        assert client
        _accept_only_a_repeat(draft, client, refusal)
        return Status.UNCHANGED
    for warning in (*draft.notes, *report.warnings):
        output.warn(warning)
    sizes = ", ".join(f"{name} {spell_size(len(data))}" for name, data in draft.files.items())
    size_note = f" ({sizes})" if sizes else ""
    output.say(f"{draft.reference} passes the gate{size_note}.")
    output.say("This was a dry run: nothing was signed or published.")
    return Status.CHECKED


def check_here(draft: Draft) -> list[str]:
    """All that can be checked with no registry. Gives the warnings."""
    _check_sizes(draft)
    require_no_secrets(draft)
    return [*draft.notes, *map(str, _check(draft, None).warnings)]


def publish(draft: Draft, client: Client, flags: SigningFlags) -> Status:
    manifest, reference = draft.manifest, draft.reference
    _check_sizes(draft)
    if client.info is None:  # The registry has only ggui's own routes, which take none of these.
        for name in (filenames.README, filenames.STYLE, filenames.TYPES):
            draft.files.pop(name, None)
    signer = choose_signer(manifest.scope, manifest.visibility, client, flags)
    try:
        warnings = send(draft, client, signer)
    except Refused as refusal:
        _accept_only_a_repeat(draft, client, refusal)
        return Status.UNCHANGED
    for warning in warnings:
        output.warn(warning)
    if KINDS[manifest.kind].is_folder:
        advice = "If no marketplace follows it yet"
        command = f"marketplace add MARKETPLACE {reference.artifact_id}"
    else:
        advice = "Install it with"
        command = f"{manifest.kind} install {reference}"
    output.say(f"Published {reference} ({manifest.visibility}). {advice}:")
    output.say(f"  ggui {command} --registry={client.url}")
    return Status.PUBLISHED


def send(
    draft: Draft, client: Client, signer: AuthorKey | Keyless, *, quietly: bool = False
) -> list[str]:
    """Sign and publish it, and give the registry's warnings."""
    allowed = require_no_secrets(draft)
    if KINDS[draft.manifest.kind].is_folder:
        # A folder's gate needs no V8, so it runs here first and nothing that fails it is signed.
        _check(draft, None)
    if isinstance(signer, Keyless):
        _check_before_logging(draft, client, allowed)
    body = _signed_body(draft, client, signer)
    if allowed:
        body["allowSecrets"] = allowed
    key = signer if isinstance(signer, AuthorKey) else None
    try:
        with output.progress(f"Uploading {draft.reference}", quietly=quietly) as step:
            result = submit(client, body, key, step)
    except Refused as refusal:
        if refusal.code == Code.CONFORMANCE_FAILED:
            raise _gate_failure(draft, shaped(Findings, refusal.detail)) from None
        raise
    return [*draft.notes, *map(str, shaped(Findings, result).warnings)]


def _accept_only_a_repeat(draft: Draft, client: Client, refusal: Refused) -> None:
    reference = draft.reference
    if refusal.code != Code.VERSION_EXISTS:
        raise refusal
    existing = client.send("GET", reference.route)
    if existing.status == 410 and not existing.body.get("quarantined"):
        raise Failure(
            f"{reference} is already published, and is yanked: "
            f"{existing.body.get('yankReason') or 'no reason was given'} ({refusal.code})",
            f"`ggui {draft.manifest.kind} unyank {reference}` brings it back as it was.",
            "For other content, raise the version.",
        ) from None
    if not _is_published(draft, client, existing):
        refusal.details = ("`--bump patch` does that.",)
        raise refusal
    output.say(f"{reference} is already published, with this same content.")


def _check_sizes(draft: Draft) -> None:
    try:
        require_depth(draft.manifest_json)
        require_sizes(draft.manifest_json, draft.files)
    except Refusal as refusal:
        raise Refused(refusal.body()) from None


def _check(draft: Draft, client: Client | None, options: JsonObject | None = None) -> CheckReport:
    """Run the gate, on the registry if one is given."""
    if client:
        body: JsonObject = {"manifest": draft.manifest_json}
        if client.info:
            body |= _file_fields(draft, client)
            body |= options or {}
        if bundle := draft.files.get(filenames.BUNDLE):
            body["bundle"] = bundle.decode()  # This route takes text, not base64.
        result = client.call("POST", "/conformance/check", body)
    else:
        result = run_gate(draft.manifest_json, draft.files).as_json()
    report = shaped(CheckReport, result)
    if not report.ok:
        raise _gate_failure(draft, report)
    return report


def _require_new(draft: Draft, client: Client) -> None:
    if client.send("GET", draft.reference.route).status in (200, 410):
        message = f"{draft.reference} is already published; raise the version"
        raise Refused({"error": Code.VERSION_EXISTS, "message": message})


def _check_before_logging(draft: Draft, client: Client, allowed_secrets: list[str]) -> None:
    """A log entry is public for ever, so none is made for a publish that is sure to fail."""
    _require_new(draft, client)
    # Folders are not sent for a check, since an import would soon use up its allowance of checks.
    if not KINDS[draft.manifest.kind].is_folder:
        _check(draft, client, {"asPublish": True, "allowSecrets": allowed_secrets})


def _file_fields(draft: Draft, client: Client) -> JsonObject:
    archive = draft.files.get(filenames.ARCHIVE, b"")
    if len(archive) > _LARGE_ARCHIVE and "uploadBytes" in (client.info or {}).get("limits", ()):
        stored = client.call(
            "POST", "/v1/uploads", archive, headers={"Content-Type": "application/gzip"}
        )
        return {"archiveReceipt": shaped(Receipt, stored).receipt}
    return {
        field: to_base64(bytes(draft.files[name]))
        for name, field in _BASE64_FIELDS.items()
        if name in draft.files
    }


def _signed_body(draft: Draft, client: Client, signer: AuthorKey | Keyless) -> JsonObject:
    kind, manifest = KINDS[draft.manifest.kind], draft.manifest_json
    body = _file_fields(draft, client)
    body |= {"manifest": manifest, "signature": signer.sign(kind.payload(manifest, draft.files))}
    if not kind.signs_manifest and client.info:
        body["manifestSignature"] = signer.sign(manifest_statement(manifest, draft.files))
    if bundle := draft.files.get(filenames.BUNDLE):
        body["bundleSha384"] = sha384_base64(bundle)
    for field, name in (("readme", filenames.README), ("types", filenames.TYPES)):
        if name in draft.files:
            body[field] = draft.files[name].decode()
    return body


def _is_published(draft: Draft, client: Client, answer: Answer) -> bool:
    """Whether the version that exists is this very draft, as after a lost connection."""
    if answer.status != 200:
        return False
    published = shaped(VersionRead, answer.body)
    if canonical_json(published.manifest) != canonical_json(draft.manifest_json):
        return False
    bundle = draft.files.get(filenames.BUNDLE)
    bundle_sri = subresource_integrity(bundle) if bundle else None
    if published.bundle_sri != bundle_sri:
        return False
    urls = {filenames.STYLE: published.style_url, filenames.README: published.readme_url}
    for name, url in urls.items():
        content = client.download(url) if url else None
        if content != draft.files.get(name):
            return False
    return True


def _gate_failure(draft: Draft, findings: Findings) -> Failure:
    return Failure(f"{draft.reference} does not pass the gate:", *map(str, findings.errors))
