"""Verifies a version's signatures. The worker, an install and a mirror all come through here."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from conformance import filenames
from conformance.canonical import canonical_json
from conformance.digests import sha384_base64
from conformance.jsontext import JsonObject
from conformance.kinds import KINDS
from conformance.signing import ed25519
from conformance.signing.declarations import vouches_for
from conformance.signing.envelope import BadSignature, KeyEnvelope, Signer, parse_envelope

if TYPE_CHECKING:
    from sigstore.models import ClientTrustConfig

# Called only if a signature is keyless.
Trust = Callable[[], "ClientTrustConfig"]


def manifest_statement(manifest: JsonObject, files: Mapping[str, bytes]) -> bytes:
    """What a gadget's manifest signature covers. The first signature covers only the bundle."""
    statement = {"bundleSha384": sha384_base64(files[filenames.BUNDLE]), "manifest": manifest}
    if style := files.get(filenames.STYLE):
        statement["styleSha384"] = sha384_base64(style)
    return canonical_json(statement)


def verify_version(
    manifest: JsonObject,
    files: Mapping[str, bytes],
    signature: Any,
    manifest_signature: Any,
    public_key: str | None,
    trust: Trust,
) -> Signer:
    """`public_key` is the pinned key or certificate; only a keyless signature can do without."""
    kind = KINDS[manifest["kind"]]
    signer = _verify(signature, kind.payload(manifest, files), public_key, trust)
    if public_key and signer.public_key != public_key:
        raise BadSignature("the author's key is not the certificate in the signature")
    types = files.get(filenames.TYPES)
    if types is not None and not vouches_for(files[filenames.BUNDLE], types):
        raise BadSignature("the types are not signed: the bundle's last line lacks their digest")
    if manifest_signature is None:
        return signer
    if kind.signs_manifest:
        raise BadSignature(f"a {kind.name}'s one signature covers its manifest; it has no second")
    try:
        statement = manifest_statement(manifest, files)
        manifest_signer = _verify(manifest_signature, statement, signer.public_key, trust)
    except BadSignature as error:
        message = f"the manifest signature does not hold for this manifest and style: {error}"
        raise BadSignature(message) from None
    if not manifest_signer.is_same_as(signer):
        message = f"the bundle is signed by {signer}, but the manifest by {manifest_signer}"
        raise BadSignature(message)
    return signer


def _verify(signature: Any, payload: bytes, public_key: str | None, trust: Trust) -> Signer:
    envelope = parse_envelope(signature)
    if isinstance(envelope, KeyEnvelope):
        return ed25519.verify(envelope, payload, public_key or "")
    from conformance.signing import keyless

    envelope.check_digest(payload)
    return keyless.verify(envelope.bundle, payload, trust().trusted_root)
