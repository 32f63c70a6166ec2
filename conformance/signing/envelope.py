"""The JSON that carries a signature, and what a verified one tells of its signer."""

import re
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from conformance.digests import sha384_base64
from conformance.shapes.fields import OpenShape, Text, length, matching
from conformance.shapes.validation import Invalid, validate
from conformance.system.printing import printable

ED25519 = "ed25519"
SIGSTORE = "sigstore-cosign"


class BadSignature(Exception):
    pass


def without_ref(identity: str) -> str:
    """A workflow's URL, less its branch, tag or commit. A pull request's ref stays."""
    pattern = r"(https?://[^@]+\.ya?ml)@(refs/(heads|tags)/.+|[0-9a-f]{40,64})"
    return match[1] if (match := re.fullmatch(pattern, identity)) else identity


@dataclass(frozen=True)
class Signer:
    algorithm: str
    public_key: str  # base64 of an Ed25519 key's raw bytes, or of a certificate's DER
    identity: str  # a key's id, or a certificate's subject
    issuer: str = ""
    log_index: int | None = None
    # For a CI job's own key, the workflow that the registry says it was. For a certificate that
    # names a reusable workflow, the one that called it.
    workflow: str = field(default="", compare=False)

    def on_the_word_of_a_registry(self, described: object) -> "Signer":
        """`described` is a version's `signer`. A certificate speaks for itself."""
        workflow = described.get("workflow") if isinstance(described, dict) else None
        is_claimed = self.algorithm == ED25519 and isinstance(workflow, str)
        return replace(self, workflow=printable(str(workflow))[:1000]) if is_claimed else self

    def follows(self, earlier: "Signer") -> bool:
        """Whether a new release by this signer is from the same source as one by that."""
        if self.algorithm != earlier.algorithm:
            return False
        if self.algorithm == ED25519:
            is_same_workflow = bool(earlier.workflow) and self.workflow == earlier.workflow
            return is_same_workflow or self.public_key == earlier.public_key
        if (self.issuer, without_ref(self.identity)) != (
            earlier.issuer,
            without_ref(earlier.identity),
        ):
            return False
        # An earlier release of ours noted no caller, and then the whole identity has to match.
        return self.workflow == earlier.workflow or (
            not earlier.workflow and self.is_same_as(earlier)
        )

    def is_same_as(self, other: "Signer") -> bool:
        return (self.identity, self.issuer) == (other.identity, other.issuer)

    def __str__(self) -> str:
        if not self.algorithm:
            return "no one"
        if self.algorithm == ED25519:
            return (
                f"a job of {self.workflow}" if self.workflow else f"the author key {self.identity}"
            )
        return f"{self.identity}{self.workflow and f' for {self.workflow}'} (via {self.issuer})"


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
