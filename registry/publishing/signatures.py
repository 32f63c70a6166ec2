"""Which signatures this registry accepts, and from whom."""

from django.conf import settings

from accounts.author_keys import require_key
from accounts.models import User
from conformance.errors import Code, Refusal
from conformance.signing import ed25519
from conformance.signing.envelope import (
    ED25519,
    SIGSTORE,
    BadSignature,
    KeyEnvelope,
    Signer,
    parse_envelope,
)
from registry.models import Visibility
from registry.publishing.upload import Upload


def allowed_algorithms(visibility: str) -> list[str]:
    if visibility == Visibility.PRIVATE:
        return [ED25519]  # a public log would tell the world of a private artifact
    return [SIGSTORE, ED25519] if settings.GGUI_PUBLIC_SIGNING == "any" else [SIGSTORE]


def check_envelopes(upload: Upload, sender: User) -> None:
    """All that can be told without cryptography."""
    try:
        envelope = parse_envelope(upload.signature)
    except BadSignature as error:
        raise Refusal(Code.SIGNATURE_INVALID, str(error)) from None
    visibility = upload.manifest.visibility
    if envelope.algorithm not in (allowed := allowed_algorithms(visibility)):
        raise Refusal(
            Code.VISIBILITY_ALGORITHM_MISMATCH,
            f"this registry takes {visibility} artifacts signed with {' or '.join(allowed)}, "
            f"not {envelope.algorithm}",
        )
    if isinstance(envelope, KeyEnvelope):
        require_key(sender, envelope.public_key_id)


def verify_upload(upload: Upload, sender: User) -> Signer:
    envelope = parse_envelope(upload.signature)
    if not isinstance(envelope, KeyEnvelope):
        raise Refusal(Code.SIGNATURE_INVALID, "this registry cannot verify sigstore signatures")
    key = require_key(sender, envelope.public_key_id)
    try:
        payload = upload.kind.payload(upload.manifest_json, upload.files)
        return ed25519.verify(envelope, payload, key.public_key)
    except BadSignature as error:
        raise Refusal(Code.SIGNATURE_INVALID, str(error)) from None
