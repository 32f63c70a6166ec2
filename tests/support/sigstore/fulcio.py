"""A certificate authority that certifies whatever name a token claims. For tests only."""

import base64
import struct
from datetime import UTC, datetime, timedelta

import jwt
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from tests.support.sigstore.keys import Key

ISSUER_OID, SCT_LIST_OID = "1.3.6.1.4.1.57264.1.8", "1.3.6.1.4.1.11129.2.4.2"
BUILD_CONFIG_OID = "1.3.6.1.4.1.57264.1.18"
OCTET_STRING, UTF8_STRING = 0x04, 0x0C


def der(tag, content):
    assert len(content) < 256
    return bytes([tag, *([0x81] if len(content) > 127 else []), len(content)]) + content


def with_length(content, width=2):
    return len(content).to_bytes(width, "big") + content


def extension(oid, value):
    return x509.UnrecognizedExtension(x509.ObjectIdentifier(oid), value)


def key_usage(*, authority):
    return x509.KeyUsage(not authority, *[False] * 4, authority, authority, False, False)


class Fulcio:
    def __init__(self, since):
        self.key, self.transparency_key = Key(), Key()
        self.name = x509.Name.from_rfc4514_string("CN=Test authority")
        self.certificate = self._sign(
            self._builder(self.name, self.key.private.public_key(), since, timedelta(days=30))
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(key_usage(authority=True), critical=True)
        )

    def certify(self, request, authorization):
        # Python sends a CSR and a header; JavaScript a key, with the token in the body.
        if csr := request.get("certificateSigningRequest"):
            token = authorization.removeprefix("Bearer ")
            key = x509.load_pem_x509_csr(base64.b64decode(csr)).public_key()
        else:
            token = request["credentials"]["oidcIdentityToken"]
            pem = request["publicKeyRequest"]["publicKey"]["content"]
            key = serialization.load_pem_public_key(pem.encode())
        claims = jwt.decode(token, options={"verify_signature": False})
        if claims.get("refuse"):
            raise ValueError(f"will not certify {token}")
        chain = [self._leaf(key, claims), self.certificate]
        pems = [each.public_bytes(serialization.Encoding.PEM).decode() for each in chain]
        return {"signedCertificateEmbeddedSct": {"chain": {"certificates": pems}}}

    def _leaf(self, key, claims):
        now = datetime.now(UTC).replace(microsecond=0)
        subject = claims["sub"]
        name = x509.UniformResourceIdentifier if "://" in subject else x509.RFC822Name
        authority = x509.AuthorityKeyIdentifier.from_issuer_public_key(
            self.certificate.public_key()
        )
        builder = (
            self._builder(x509.Name([]), key, now, timedelta(minutes=10))
            .add_extension(key_usage(authority=False), True)
            .add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.CODE_SIGNING]), False)
            .add_extension(authority, False)
            .add_extension(x509.SubjectAlternativeName([name(subject)]), True)
            .add_extension(extension(ISSUER_OID, der(UTF8_STRING, claims["iss"].encode())), False)
        )
        if started := claims.get("workflow_ref"):
            address = der(UTF8_STRING, f"https://github.example/{started}".encode())
            builder = builder.add_extension(extension(BUILD_CONFIG_OID, address), False)
        timestamp = self._timestamp(self._sign(builder).tbs_certificate_bytes, now)
        timestamps = der(OCTET_STRING, with_length(with_length(timestamp)))
        return self._sign(builder.add_extension(extension(SCT_LIST_OID, timestamps), False))

    def _timestamp(self, precertificate, now):
        """RFC 6962's signed certificate timestamp."""
        milliseconds, no_extensions = int(now.timestamp()) * 1000, with_length(b"")
        entry = self.key.id + with_length(precertificate, 3) + no_extensions
        signature = self.transparency_key.sign(struct.pack("!BBQH", 0, 0, milliseconds, 1) + entry)
        header = b"\0" + self.transparency_key.id + struct.pack("!Q", milliseconds) + no_extensions
        sha256_with_ecdsa = b"\x04\x03"
        return header + sha256_with_ecdsa + with_length(signature)

    def _builder(self, subject, key, start, life):
        builder = x509.CertificateBuilder(
            self.name, subject, key, x509.random_serial_number(), start, start + life
        )
        return builder.add_extension(x509.SubjectKeyIdentifier.from_public_key(key), False)

    def _sign(self, builder):
        return builder.sign(self.key.private, hashes.SHA256())
