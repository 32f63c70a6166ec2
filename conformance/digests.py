import base64
import hashlib

from conformance.system.spool import Data, pieces_of


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def from_base64(text: str) -> bytes:
    """Raises ValueError on anything but standard, padded base64."""
    return base64.b64decode(text, validate=True)


def sha384_base64(data: bytes) -> str:
    return to_base64(hashlib.sha384(data).digest())


def sha256_hex(data: Data) -> str:
    digest = hashlib.sha256()
    for piece in pieces_of(data):
        digest.update(piece)
    return digest.hexdigest()


def subresource_integrity(data: bytes) -> str:
    return f"sha384-{sha384_base64(data)}"
