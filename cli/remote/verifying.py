"""Fetches a version and verifies it. Nothing that the registry says is taken on trust."""

import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from cli import output
from cli.errors import Failure
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRead, shaped
from cli.remote.client import Client
from conformance import filenames
from conformance.digests import subresource_integrity
from conformance.jsontext import JsonError, parse_json_bytes
from conformance.kinds import KINDS, parse_manifest
from conformance.manifests.common import Manifest
from conformance.shapes.validation import Invalid
from conformance.signing.declarations import vouches_for
from conformance.signing.envelope import SIGSTORE, BadSignature, KeyEnvelope, Signer, parse_envelope
from conformance.signing.trust import TrustSettings
from conformance.signing.verification import verify_version

if TYPE_CHECKING:
    from sigstore.models import ClientTrustConfig


@dataclass(frozen=True)
class Policy:
    """What the user demands of a version, beyond signatures that verify."""

    strict: bool = False
    verify_identity: re.Pattern[str] | None = None
    verify_issuer: re.Pattern[str] | None = None
    require_signed_manifest: bool = False
    accept_new_signer: bool = False
    allow_yanked: bool = False

    def objection_to(self, signer: Signer | None) -> str | None:
        is_keyless = signer is not None and signer.algorithm == SIGSTORE
        for flag, pattern, actual in (
            ("--verify-identity", self.verify_identity, signer.identity if signer else ""),
            ("--verify-issuer", self.verify_issuer, signer.issuer if signer else ""),
        ):
            if pattern is None:
                continue
            if not is_keyless or not pattern.search(str(actual)):
                return f"it is signed by {signer or 'no one'}, which does not match {flag}"
        return None


@dataclass(frozen=True)
class Verified:
    registry: str
    reference: Reference
    manifest: Manifest
    read: VersionRead
    files: dict[str, bytes]
    signer: Signer | None
    types: bytes | None = None  # not among `files`, since the bundle's digest pins them

    @property
    def needs_a_token(self) -> bool:
        return self.manifest.visibility == "private" or self.read.members_only

    @property
    def manifest_is_signed(self) -> bool:
        signs_manifest = KINDS[self.manifest.kind].signs_manifest
        has_manifest_signature = bool(self.read.manifest_signature_url)
        return self.signer is not None and (signs_manifest or has_manifest_signature)


class Untrusted(Failure):
    def __init__(self, reference: Reference, cause: object, *details: str) -> None:
        super().__init__(f"{reference} is refused: {cause}. Nothing was installed.", *details)


class Withdrawn(Failure):
    def __init__(self, message: str, *details: str, is_quarantined: bool) -> None:
        super().__init__(message, *details)
        self.is_quarantined = is_quarantined


@cache
def trust() -> "ClientTrustConfig":
    return TrustSettings.from_environment().load()


def fetch_verified(client: Client, kind: str, wanted: Reference, policy: Policy) -> Verified:
    reference = wanted if wanted.version else _latest(client, kind, wanted)
    read = _read(client, kind, reference, policy)
    manifest = _manifest(read, kind, reference)
    has_a_bundle = KINDS[kind].required_upload == filenames.BUNDLE
    files = _download(client, read, reference) if has_a_bundle else {}
    try:
        signer = _signer(client, read, files)
    except BadSignature as error:
        raise Untrusted(reference, error) from None
    types = client.download(read.types_url) if read.types_url and files else None
    if types is not None and not vouches_for(files[filenames.BUNDLE], types):
        raise Untrusted(reference, "its types are not those that its bundle names")
    verified = Verified(client.url, reference, manifest, read, files, signer, types)
    _apply_policy(verified, policy)
    return verified


def _latest(client: Client, kind: str, wanted: Reference) -> Reference:
    rows = lookup.list_versions(client, wanted, kind, "install")
    if version := lookup.latest_version(rows):
        return wanted.at(version)
    reasons = (f"{row.version}: {row.yank_reason}" for row in rows[:5] if row.yank_reason)
    raise Failure(f"every version of {wanted} has been {lookup.how_withdrawn(rows)}", *reasons)


def _read(client: Client, kind: str, reference: Reference, policy: Policy) -> VersionRead:
    answer = lookup.fetch(client, reference)
    if answer.status == 410:
        is_quarantined = bool(answer.body.get("quarantined"))
        message = lookup.withdrawal_news(reference, answer)
        if is_quarantined or not policy.allow_yanked:
            advice = f"`ggui {kind} info {reference.artifact_id}` lists its versions."
            raise Withdrawn(message, advice, is_quarantined=is_quarantined)
        output.warn(message)
    return shaped(VersionRead, answer.body)


def _manifest(read: VersionRead, kind: str, reference: Reference) -> Manifest:
    try:
        manifest = parse_manifest(read.manifest)
    except Invalid as error:
        raise Untrusted(reference, f"its manifest is invalid: {error}") from None
    returned = Reference(manifest.scope, manifest.name, manifest.version)
    if returned != reference:
        raise Untrusted(reference, f"the registry returned {returned} in its place")
    lookup.require_kind(manifest.kind, kind, reference, "install")
    return manifest


def _download(client: Client, read: VersionRead, reference: Reference) -> dict[str, bytes]:
    if not (read.bundle_url and read.bundle_sri):
        raise Untrusted(reference, "the registry gave no bundleUrl and bundleSri")
    files = {filenames.BUNDLE: client.download(read.bundle_url)}
    if subresource_integrity(files[filenames.BUNDLE]) != read.bundle_sri:
        raise Untrusted(reference, "its bundle does not match its SRI")
    if read.style_url:
        files[filenames.STYLE] = client.download(read.style_url)
        # An empty style would verify as no style at all, yet its URL would be installed.
        if not files[filenames.STYLE]:
            raise Untrusted(reference, "its style is empty")
    return files


def _signer(client: Client, read: VersionRead, files: dict[str, bytes]) -> Signer | None:
    """None if the registry has no signature, or no key to verify it with."""
    if not read.signature_url:
        return None
    signature = _document(client, read.signature_url)
    envelope = parse_envelope(signature)
    if isinstance(envelope, KeyEnvelope) and not read.author_public_key:
        envelope.check_digest(KINDS[read.manifest["kind"]].payload(read.manifest, files))
        return None
    manifest_signature = None
    if read.manifest_signature_url:
        manifest_signature = _document(client, read.manifest_signature_url)
    signer = verify_version(
        read.manifest, files, signature, manifest_signature, read.author_public_key, trust
    )
    return signer.on_the_word_of_a_registry(read.signer)


def _document(client: Client, url: str) -> Any:
    try:
        # A JSON null must not become None, which would mean that there is no such signature.
        return parse_json_bytes(client.download(url)) or {}
    except JsonError as error:
        raise BadSignature(f"the signature is not JSON: {error}") from None


def _apply_policy(verified: Verified, policy: Policy) -> None:
    reference, signer = verified.reference, verified.signer
    if objection := policy.objection_to(signer):
        raise Untrusted(reference, objection)
    if policy.require_signed_manifest and not verified.manifest_is_signed:
        raise Untrusted(
            reference, "its manifest is not signed, and --require-signed-manifest is on"
        )
    if signer is None:
        absent = "pinned key" if verified.read.signature_url else "signature"
        if policy.strict:
            raise Untrusted(reference, f"the registry has no {absent} for it, and --strict is on")
        output.warn(f"the registry has no {absent} for {reference}, so its author is unverified")
    elif not verified.manifest_is_signed:
        output.warn(f"only the bundle of {reference} is signed, not its name, text or permissions")
