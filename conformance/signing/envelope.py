"""The JSON that carries a signature, and the signer that verifying it yields."""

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
    """A workflow's URL without its branch, tag or commit. A pull request's ref stays."""
    pattern = r"(https?://[^@]+\.ya?ml)@(refs/(heads|tags)/.+|[0-9a-f]{40,64})"
    match = re.fullmatch(pattern, identity)
    return match[1] if match else identity


@dataclass(frozen=True)
class Signer:
    algorithm: str
    public_key: str  # base64 of an Ed25519 key's raw bytes, or of a certificate's DER
    identity: str  # a key's id, or a certificate's subject
    issuer: str = ""
    log_index: int | None = None
    # For a CI job's own key, this is the job's workflow, as the registry reports it. For a
    # certificate that names a reusable workflow, it is the workflow that called that one.
    workflow: str = field(default="", compare=False)
    account: str = field(default="", compare=False)  # for whom a registry signed with its own key

    @property
    def is_a_registry(self) -> bool:
        """Then `issuer` is its URL."""
        return self.algorithm == ED25519 and bool(self.issuer)

    def on_the_word_of_a_registry(self, described: object) -> "Signer":
        """Adds the workflow that a registry reports in `described`, a version's `signer`.

        Only a key needs this, since a certificate names its own workflow.
        """
        if self.algorithm != ED25519 or not isinstance(described, dict):
            return self
        workflow = described.get("workflow")
        if not isinstance(workflow, str):
            return self
        return replace(self, workflow=printable(workflow)[:1000])

    def follows(self, earlier: "Signer") -> bool:
        """Whether a release by this signer is from the same source as a release by `earlier`."""
        if self.algorithm != earlier.algorithm:
            return False
        if self.algorithm == ED25519:
            is_same_workflow = bool(earlier.workflow) and self.workflow == earlier.workflow
            return is_same_workflow or self.public_key == earlier.public_key
        if self.issuer != earlier.issuer:
            return False
        if without_ref(self.identity) != without_ref(earlier.identity):
            return False
        if self.workflow == earlier.workflow:
            return True
        # An older ggui-registry recorded no calling workflow. Then the whole identity must match.
        return not earlier.workflow and self.is_same_as(earlier)

    def is_same_as(self, other: "Signer") -> bool:
        return (self.identity, self.issuer) == (other.identity, other.issuer)

    def __str__(self) -> str:
        if not self.algorithm:
            return "no one"
        if self.is_a_registry:
            return f"the registry {self.issuer} for {self.account}, with its key {self.identity}"
        if self.algorithm == ED25519:
            if self.workflow:
                return f"a job of {self.workflow}"
            return f"the author key {self.identity}"
        if self.workflow:
            return f"{self.identity} for {self.workflow} (via {self.issuer})"
        return f"{self.identity} (via {self.issuer})"


class _Envelope(OpenShape):
    bundle_sha384: Text
    signed_at: Annotated[str, length(1, 64)]

    def check_digest(self, payload: bytes) -> None:
        if self.bundle_sha384 != sha384_base64(payload):
            raise BadSignature("the signature is for other content: its SHA-384 differs")


class OnBehalfOf(OpenShape):
    """A registry's word that it signed for one of its accounts. Earlier releases pass over it."""

    registry: Annotated[str, length(1, 500)]
    account: Annotated[str, length(1, 150)]
    signature: Text


class KeyEnvelope(_Envelope):
    algorithm: Literal["ed25519"]
    signature: Text
    public_key_id: Annotated[str, matching("[A-Za-z0-9+/_=-]{1,64}", "a key id")]
    on_behalf_of: OnBehalfOf | None = None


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
