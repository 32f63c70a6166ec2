"""Which signatures this registry accepts, and from whom."""

from django.conf import settings

from accounts.author_keys import require_key
from accounts.models import User
from accounts.permissions import is_closed
from conformance.errors import Code, Refusal
from conformance.signing.envelope import (
    ED25519,
    SIGSTORE,
    BadSignature,
    KeyEnvelope,
    Signer,
    parse_envelope,
)
from conformance.signing.verification import verify_version
from registry.models import Visibility
from registry.publishing import registry_key
from registry.publishing.trust_root import trust_for_a_new_version
from registry.publishing.upload import Upload


def allowed_algorithms(visibility: str) -> list[str]:
    if visibility == Visibility.PRIVATE or is_closed():
        return [ED25519]  # a public log would tell the world of a private artifact
    return [SIGSTORE, ED25519] if settings.GGUI_PUBLIC_SIGNING == "any" else [SIGSTORE]


def check_envelope(upload: Upload, sender: User, token_id: int | None = None) -> str | None:
    """The checks that need no cryptography. Gives the sender's key, if it is key-signed."""
    try:
        envelope = parse_envelope(upload.signature)
    except BadSignature as error:
        raise Refusal(Code.SIGNATURE_INVALID, str(error)) from None
    visibility = upload.manifest.visibility
    allowed = allowed_algorithms(visibility)
    if envelope.algorithm not in allowed:
        raise Refusal(
            Code.VISIBILITY_ALGORITHM_MISMATCH,
            f"this registry takes {visibility} artifacts signed with {' or '.join(allowed)}, "
            f"not {envelope.algorithm}",
        )
    if not isinstance(envelope, KeyEnvelope):
        return None
    if envelope.on_behalf_of is None:
        return require_key(sender, envelope.public_key_id, token_id).public_key
    is_our_own = envelope.public_key_id == registry_key.key_id() and token_id is None
    if not is_our_own or envelope.on_behalf_of.account != sender.username:
        raise Refusal(Code.SIGNATURE_INVALID, "only the registry itself signs with onBehalfOf")
    return registry_key.public_key()


def verify_upload(upload: Upload, public_key: str | None) -> Signer:
    try:
        return verify_version(
            upload.manifest_json,
            upload.files,
            upload.signature,
            upload.manifest_signature,
            public_key,
            trust_for_a_new_version,
        )
    except BadSignature as error:
        raise Refusal(Code.SIGNATURE_INVALID, str(error)) from None
