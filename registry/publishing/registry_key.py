"""The key with which the registry signs for people who publish in a browser.

It follows from the secret key. So every host has the same one, and no backup holds it.
"""

from django.conf import settings
from django.utils.crypto import salted_hmac

from accounts.models import User
from conformance.digests import to_base64
from conformance.jsontext import JsonObject
from conformance.signing import ed25519


def _private_key() -> bytes:
    return salted_hmac("ggui-registry signing key", "1", algorithm="sha256").digest()


def public_key() -> str:
    return to_base64(ed25519.public_key_of(_private_key()))


def key_id() -> str:
    return ed25519.key_id(ed25519.public_key_of(_private_key()))


def sign_for(user: User, payload: bytes) -> JsonObject:
    return ed25519.sign_on_behalf(payload, _private_key(), settings.GGUI_PUBLIC_URL, user.username)
