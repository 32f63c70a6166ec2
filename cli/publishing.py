"""`publish`: check or sign a draft, send it, and wait for the verdict."""

import time
from collections.abc import Callable

from cli import output
from cli.answers import CheckReport, Findings, VersionRead, shaped
from cli.client import Answer, Client, Refused, Unreachable
from cli.draft import Draft
from cli.errors import Failure
from cli.keys import AuthorKey
from cli.signing import Keyless, SigningFlags, choose_signer
from conformance import filenames
from conformance.errors import Code
from conformance.jsontext import JsonObject
from conformance.kinds import KINDS, run_gate
from conformance.limits import spell_size
from conformance.signing.canonical import canonical_json
from conformance.signing.digests import sha384_base64, subresource_integrity, to_base64
from conformance.signing.verification import manifest_statement

LONGEST_WAIT_SECONDS = 600
LONGEST_SILENCE_SECONDS = 20
_STEPS = {"pending": "Waiting for a worker", "checking": "Checking"}
_AGAIN = "It may still go through. Run the same command again to find out; that is safe."


def dry_run(draft: Draft, client: Client | None) -> None:
    if client and not client.token():
        output.note(f"You are not logged in to {client.url}, so the gate runs here.")
        client = None
    _show_warnings(_check(draft, client))
    sizes = ", ".join(f"{name} {spell_size(len(data))}" for name, data in draft.files.items())
    output.say(f"{draft.reference} passes the gate{f' ({sizes})' if sizes else ''}.")
    output.say("This was a dry run: nothing was signed or published.")


def _check(draft: Draft, client: Client | None) -> CheckReport:
    """Run the gate, on the registry if one is given."""
    with output.progress(f"Checking {draft.reference}"):
        if client:
            body: JsonObject = {"manifest": draft.manifest_json}
            if bundle := draft.files.get(filenames.BUNDLE):
                body["bundle"] = bundle.decode()
            if (style := draft.files.get(filenames.STYLE)) and client.info:
                body["style"] = to_base64(style)
            result = client.call("POST", "/conformance/check", body)
        else:
            result = run_gate(draft.manifest_json, draft.files).as_json()
    report = shaped(CheckReport, result)
    if not report.ok:
        raise _gate_failure(draft, report)
    return report


def publish(draft: Draft, client: Client, flags: SigningFlags) -> None:
    if client.info is None:
        _drop_extras(draft)
    signer = choose_signer(draft.manifest, client, flags)
    try:
        if isinstance(signer, AuthorKey):
            result = _submit_with_key(draft, client, _signed_body(draft, client, signer), signer)
        else:
            _check_before_logging(draft, client)
            result = _submit(draft, client, _signed_body(draft, client, signer))
    except Refused as refusal:
        if refusal.code == Code.CONFORMANCE_FAILED:
            raise _gate_failure(draft, shaped(Findings, refusal.detail)) from None
        if refusal.code != Code.VERSION_EXISTS or not _is_published(draft, client):
            raise
        output.say(f"{draft.reference} is already published, with this same content.")
        return
    _show_warnings(shaped(Findings, result))
    output.say(f"Published {draft.reference} ({draft.manifest.visibility}). Install it with:")
    output.say(f"  ggui {draft.manifest.kind} install {draft.reference} --registry={client.url}")


def _drop_extras(draft: Draft) -> None:
    draft.files.pop(filenames.README, None)
    if draft.files.pop(filenames.STYLE, None):
        output.warn("this registry does not take styles, so the version will have none")


def _check_before_logging(draft: Draft, client: Client) -> None:
    """A log entry is public for ever, so none is made for a publish that is sure to fail."""
    if client.send("GET", draft.reference.route).status in (200, 410):
        message = f"{draft.reference} is already published; raise the version"
        raise Refused({"error": Code.VERSION_EXISTS, "message": message})
    _check(draft, client)


def _signed_body(draft: Draft, client: Client, signer: AuthorKey | Keyless) -> JsonObject:
    kind, manifest = KINDS[draft.manifest.kind], draft.manifest_json
    body: JsonObject = {
        "manifest": manifest,
        "signature": signer.sign(kind.payload(manifest, draft.files)),
    }
    if not kind.signs_manifest and client.info:
        body["manifestSignature"] = signer.sign(manifest_statement(manifest, draft.files))
    if bundle := draft.files.get(filenames.BUNDLE):
        body |= {"bundle": to_base64(bundle), "bundleSha384": sha384_base64(bundle)}
    if style := draft.files.get(filenames.STYLE):
        body["style"] = to_base64(style)
    if readme := draft.files.get(filenames.README):
        body["readme"] = readme.decode()
    return body


def _submit_with_key(draft: Draft, client: Client, body: JsonObject, key: AuthorKey) -> JsonObject:
    try:
        return _submit(draft, client, body)
    except Refused as refusal:
        if refusal.code != Code.UNKNOWN_KEY:
            raise
        if refusal.detail.get("revoked"):
            raise Failure(
                str(refusal),
                f"Move {key.path} away, and the next publish makes a new key.",
                f"To trust it again: ggui keys register --scope {draft.manifest.scope}",
            ) from None
    output.note(f"Registered the key {key.register(client).key_id} with {client.url}.")
    return _submit(draft, client, body)


def _submit(draft: Draft, client: Client, body: JsonObject) -> JsonObject:
    try:
        with output.progress(f"Uploading {draft.reference}") as step:
            sent = client.send("POST", "/publish", body, headers={"Prefer": "respond-async"})
            return _await(client, sent, step) if sent.status == 202 else client.accept(sent).body
    except Unreachable as error:
        raise Failure(str(error), _AGAIN) from None


def _await(client: Client, accepted: Answer, step: Callable[[str], None]) -> JsonObject:
    # Not the Location header: its address is the public one, which may not be the one in use.
    route = f"/submissions/{accepted.body.get('id')}"
    started = last_heard = time.monotonic()
    state, pause = accepted.body, 0.02
    while state.get("status") in _STEPS:
        step(_STEPS[state["status"]])
        if time.monotonic() - started > LONGEST_WAIT_SECONDS:
            raise Unreachable("the registry has the upload, but no worker has checked it yet")
        time.sleep(pause)
        pause = min(pause * 1.5, 1)
        try:
            state, last_heard = client.call("GET", route), time.monotonic()
        except Unreachable:
            if time.monotonic() - last_heard > LONGEST_SILENCE_SECONDS:
                raise
    result = state["result"] if isinstance(state.get("result"), dict) else {}
    if state.get("status") != "published":
        raise Refused(result)
    return result


def _is_published(draft: Draft, client: Client) -> bool:
    """Whether the version that exists is this very draft, as after a lost connection."""
    answer = client.send("GET", draft.reference.route)
    if answer.status != 200:
        return False
    there = shaped(VersionRead, answer.body)
    bundle = draft.files.get(filenames.BUNDLE)
    extras = {filenames.STYLE: there.style_url, filenames.README: there.readme_url}
    return (
        canonical_json(there.manifest) == canonical_json(draft.manifest_json)
        and there.bundle_sri == (subresource_integrity(bundle) if bundle else None)
        and all((url and client.download(url)) == draft.files.get(n) for n, url in extras.items())
    )


def _gate_failure(draft: Draft, findings: Findings) -> Failure:
    return Failure(f"{draft.reference} does not pass the gate:", *map(str, findings.errors))


def _show_warnings(findings: Findings) -> None:
    for warning in findings.warnings:
        output.warn(warning)
