"""Signatures by an author's own key, over the 48 bytes of the payload's SHA-384."""

import base64
import hashlib
from datetime import UTC, datetime

from nacl.exceptions import CryptoError
from nacl.signing import SigningKey, VerifyKey

from conformance.canonical import canonical_json
from conformance.digests import from_base64, to_base64
from conformance.jsontext import JsonObject
from conformance.signing.envelope import ED25519, BadSignature, KeyEnvelope, Signer
from conformance.system.printing import printable
from conformance.timestamps import iso_time

KEY_BYTES = 32


def key_id(public_key: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(public_key).digest()).decode()[:16]


def url_safe_key_id(spelling: str) -> str:
    """ggui's documents derive the id with standard base64, and its code with the URL-safe one."""
    return spelling.replace("+", "-").replace("/", "_")


def public_key_of(private_key: bytes) -> bytes:
    return bytes(SigningKey(private_key).verify_key)


def sign(payload: bytes, private_key: bytes) -> JsonObject:
    digest = hashlib.sha384(payload).digest()
    return {
        "algorithm": ED25519,
        "bundleSha384": to_base64(digest),
        "signature": to_base64(SigningKey(private_key).sign(digest).signature),
        "publicKeyId": key_id(public_key_of(private_key)),
        "signedAt": iso_time(datetime.now(UTC)),
    }


def sign_on_behalf(payload: bytes, private_key: bytes, registry: str, account: str) -> JsonObject:
    envelope = sign(payload, private_key)
    statement = _statement(registry, account, envelope["bundleSha384"])
    second = sign(statement, private_key)["signature"]
    return envelope | {
        "onBehalfOf": {"registry": registry, "account": account, "signature": second}
    }


def _statement(registry: str, account: str, digest: str) -> bytes:
    return canonical_json({"account": account, "bundleSha384": digest, "registry": registry})


def verify(envelope: KeyEnvelope, payload: bytes, public_key_base64: str) -> Signer:
    envelope.check_digest(payload)
    try:
        public_key = from_base64(public_key_base64)
        identity = key_id(public_key)
        if identity != url_safe_key_id(envelope.public_key_id):
            raise BadSignature(
                f"the signature names the key {envelope.public_key_id}, "
                f"but the author's key is {identity}"
            )
        digest = hashlib.sha384(payload).digest()
        VerifyKey(public_key).verify(digest, from_base64(envelope.signature))
        if claim := envelope.on_behalf_of:
            statement = _statement(claim.registry, claim.account, envelope.bundle_sha384)
            digest = hashlib.sha384(statement).digest()
            VerifyKey(public_key).verify(digest, from_base64(claim.signature))
            registry, account = printable(claim.registry), printable(claim.account)
            return Signer(ED25519, public_key_base64, identity, registry, account=account)
    except (CryptoError, ValueError):
        raise BadSignature("the signature does not verify with the author's key") from None
    return Signer(ED25519, public_key_base64, identity)
