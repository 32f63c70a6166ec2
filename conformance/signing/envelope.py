"""The JSON that carries a signature, and what a verified one tells of its signer."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from conformance.digests import sha384_base64
from conformance.shapes.fields import OpenShape, Text, length, matching
from conformance.shapes.validation import Invalid, validate

ED25519 = "ed25519"
SIGSTORE = "sigstore-cosign"


class BadSignature(Exception):
    pass


@dataclass(frozen=True)
class Signer:
    algorithm: str
    public_key: str  # base64 of an Ed25519 key's raw bytes, or of a certificate's DER
    identity: str  # a key's id, or a certificate's subject
    issuer: str = ""
    log_index: int | None = None

    def is_same_as(self, other: "Signer") -> bool:
        return (self.identity, self.issuer) == (other.identity, other.issuer)

    def __str__(self) -> str:
        if not self.algorithm:
            return "no one"
        if self.algorithm == ED25519:
            return f"the author key {self.identity}"
        return f"{self.identity} (via {self.issuer})"


class _Envelope(OpenShape):
    bundle_sha384: Text
    signed_at: Annotated[str, length(1, 64)]

    def check_digest(self, payload: bytes) -> None:
        if self.bundle_sha384 != sha384_base64(payload):
            raise BadSignature("the signature is for other content: its SHA-384 differs")


class KeyEnvelope(_Envelope):
    algorithm: Literal["ed25519"]
    signature: Text
    public_key_id: Annotated[str, matching("[A-Za-z0-9+/_=-]{1,64}", "a key id")]


class KeylessEnvelope(_Envelope):
    algorithm: Literal["sigstore-cosign"]
    bundle: Text


Envelope = KeyEnvelope | KeylessEnvelope


def parse_envelope(value: Any) -> Envelope:
    algorithm = value.get("algorithm") if isinstance(value, dict) else None
    try:
        if algorithm == ED25519:
            return validate(KeyEnvelope, value)
        if algorithm == SIGSTORE:
            return validate(KeylessEnvelope, value)
    except Invalid as error:
        raise BadSignature(f"the signature is malformed: {error}") from None
    raise BadSignature(f'a signature is an object whose "algorithm" is {ED25519} or {SIGSTORE}')
