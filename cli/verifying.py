"""Fetches a version and verifies it. Nothing that the registry says is taken on trust."""

from dataclasses import dataclass

from cli import lookup, output
from cli.answers import VersionRead, shaped
from cli.client import Client
from cli.errors import Failure
from cli.references import Reference
from conformance import filenames
from conformance.jsontext import JsonError, parse_json_bytes
from conformance.kinds import KINDS, parse_manifest
from conformance.manifests.common import Manifest
from conformance.manifests.validation import Invalid
from conformance.signing import ed25519
from conformance.signing.digests import subresource_integrity
from conformance.signing.envelope import BadSignature, KeyEnvelope, Signer, parse_envelope


@dataclass(frozen=True)
class Policy:
    strict: bool = False

    def tolerate(self, problem: str) -> None:
        if self.strict:
            raise Failure(f"{problem}, which --strict does not allow")
        output.warn(f"{problem}; installing it unverified")


@dataclass(frozen=True)
class Verified:
    reference: Reference
    manifest: Manifest
    read: VersionRead
    files: dict[str, bytes]
    signer: Signer | None


def fetch_verified(client: Client, kind: str, wanted: Reference, policy: Policy) -> Verified:
    reference = wanted if wanted.version else _latest(client, kind, wanted)
    answer = lookup.fetch(client, reference)
    if answer.status == 410:
        reason = answer.body.get("yankReason") or "no reason was given"
        raise Failure(
            f"{reference} has been yanked: {reason}",
            f"`ggui {kind} info {reference.artifact_id}` lists the other versions.",
        )
    read = shaped(VersionRead, answer.body)
    manifest = _manifest(read, kind, reference)
    files = _download(client, read, reference) if KINDS[kind].required_upload else {}
    payload = KINDS[kind].payload(read.manifest, files)
    try:
        signer = _signer(client, read, payload, reference, policy)
    except (BadSignature, JsonError) as error:
        raise Failure(f"{reference} fails verification: {error}. Nothing was installed.") from None
    return Verified(reference, manifest, read, files, signer)


def _latest(client: Client, kind: str, wanted: Reference) -> Reference:
    rows = lookup.list_versions(client, wanted, kind, "install")
    if version := lookup.latest_version(rows):
        return wanted.at(version)
    reasons = (f"{row.version}: {row.yank_reason}" for row in rows[:5] if row.yank_reason)
    raise Failure(f"every version of {wanted} has been yanked", *reasons)


def _manifest(read: VersionRead, kind: str, reference: Reference) -> Manifest:
    try:
        manifest = parse_manifest(read.manifest)
    except Invalid as error:
        raise Failure(f"the registry's manifest for {reference} is invalid: {error}") from None
    given = Reference(manifest.scope, manifest.name, manifest.version)
    if given != reference:
        raise Failure(f"you asked for {reference}, but the registry returned {given}")
    lookup.require_kind(manifest.kind, kind, reference, "install")
    return manifest


def _download(client: Client, read: VersionRead, reference: Reference) -> dict[str, bytes]:
    if not (read.bundle_url and read.bundle_sri):
        raise Failure(f"the registry gave no bundleUrl and bundleSri for {reference}")
    bundle = client.download(read.bundle_url)
    if subresource_integrity(bundle) != read.bundle_sri:
        raise Failure(f"the bundle of {reference} does not match its SRI. Nothing was installed.")
    return {filenames.BUNDLE: bundle}


def _signer(
    client: Client, read: VersionRead, payload: bytes, reference: Reference, policy: Policy
) -> Signer | None:
    if not read.signature_url:
        policy.tolerate(f"the registry has no signature for {reference}")
        return None
    envelope = parse_envelope(parse_json_bytes(client.download(read.signature_url)))
    envelope.check_digest(payload)
    if not isinstance(envelope, KeyEnvelope):
        raise BadSignature("sigstore signatures cannot be verified")
    if not read.author_public_key:
        policy.tolerate(f"the registry has no pinned key for {reference}")
        return None
    return ed25519.verify(envelope, payload, read.author_public_key)
