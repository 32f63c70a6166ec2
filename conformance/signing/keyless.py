"""Sigstore signatures: a short-lived Fulcio certificate, and an entry in Rekor's public log."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from sigstore.models import Bundle, ClientTrustConfig, TrustedRoot
from sigstore.oidc import IdentityToken
from sigstore.sign import SigningContext
from sigstore.verify import Verifier

from conformance.digests import sha384_base64, to_base64
from conformance.jsontext import JsonObject, dump_json, parse_json
from conformance.signing.envelope import SIGSTORE, BadSignature, Signer, without_ref
from conformance.system.web import route_sigstore
from conformance.timestamps import iso_time

_ISSUER_AS_TEXT = x509.ObjectIdentifier("1.3.6.1.4.1.57264.1.1")
_ISSUER_AS_DER = x509.ObjectIdentifier("1.3.6.1.4.1.57264.1.8")
_BUILD_CONFIG = x509.ObjectIdentifier("1.3.6.1.4.1.57264.1.18")  # the workflow that was started


def start_signing(config: ClientTrustConfig, token: str) -> Callable[[bytes], JsonObject]:
    """Gets a certificate, and gives a function that signs with it for the next ten minutes."""
    route_sigstore()
    config.force_tlog_version = 1  # some JavaScript clients cannot verify Rekor v2
    with SigningContext.from_trust_config(config).signer(IdentityToken(token)) as signer:
        return lambda payload: {
            "algorithm": SIGSTORE,
            "bundleSha384": sha384_base64(payload),
            "bundle": signer.sign_artifact(payload).to_json(),
            "signedAt": iso_time(datetime.now(UTC)),
        }


class _AnyIdentity:
    """Accepts any identity. The caller decides who may sign, from the `Signer` that it gets."""

    def verify(self, cert: x509.Certificate) -> None:
        return


def verify(bundle_json: str, payload: bytes, root: TrustedRoot) -> Signer:
    """Checks the chain, the SCT, the log's proof and the signature, all without the network."""
    verifier = Verifier(trusted_root=root)
    try:
        document = _with_defaults(parse_json(bundle_json))
        bundle = Bundle.from_json(dump_json(document))
        verifier.verify_artifact(payload, bundle, _AnyIdentity())
        certificate = bundle.signing_certificate
        return Signer(
            algorithm=SIGSTORE,
            public_key=to_base64(certificate.public_bytes(Encoding.DER)),
            identity=_subject(certificate),
            issuer=_issuer(certificate),
            log_index=int(document["verificationMaterial"]["tlogEntries"][0]["logIndex"]),
            workflow=_calling_workflow(certificate),
        )
    except Exception as error:  # a malformed bundle raises nearly anything
        cause = " ".join(str(error).split())[:300]
        if isinstance(error, LookupError | TypeError | AttributeError):
            cause = "it is malformed"
        raise BadSignature(f"the sigstore bundle does not verify: {cause}") from None


def _with_defaults(document: Any) -> Any:
    """JavaScript leaves out a zero and an empty list, which the library needs spelt out."""
    material = document["verificationMaterial"]
    for entry in material["tlogEntries"]:
        entry.setdefault("logIndex", "0")
        if proof := entry.get("inclusionProof"):
            proof.setdefault("logIndex", "0")
            proof.setdefault("hashes", [])
    timestamp_data = material.get("timestampVerificationData") or {}
    if not timestamp_data.get("rfc3161Timestamps"):
        material.pop("timestampVerificationData", None)
    return document


def _subject(certificate: x509.Certificate) -> str:
    [name] = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return _der_string(name.value) if isinstance(name, x509.OtherName) else str(name.value)


def _issuer(certificate: x509.Certificate) -> str:
    values = {extension.oid: extension.value for extension in certificate.extensions}
    if _ISSUER_AS_DER in values:
        return _der_string(values[_ISSUER_AS_DER].value)
    return str(values[_ISSUER_AS_TEXT].value.decode())


def _calling_workflow(certificate: x509.Certificate) -> str:
    """Empty unless the subject is a reusable workflow that another workflow called."""
    for extension in certificate.extensions:
        if extension.oid == _BUILD_CONFIG:
            started = without_ref(_der_string(extension.value.value))
            return "" if started == without_ref(_subject(certificate)) else started
    return ""


def _der_string(der: bytes) -> str:
    # A tag and a length come first. If the length's top bit is set, its other bits say how many
    # more bytes the length takes.
    length_bytes = der[1] & 0x7F if der[1] & 0x80 else 0
    return der[2 + length_bytes :].decode()
