"""Verifies a CI job's OIDC token against the keys that its issuer publishes."""

import time
from dataclasses import dataclass

import httpx
import jwt
from django.conf import settings

from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject
from conformance.system.tls import advice_on
from conformance.system.web import http_client

LEEWAY_SECONDS = 30
KEYS_FRESH_SECONDS = 600
# An unknown key may be a new one. Anyone can claim so, and must not set off a fetch each time.
REFETCH_PAUSE_SECONDS = 30


@dataclass(frozen=True)
class _Keys:
    by_id: dict[str | None, jwt.PyJWK]
    fetched_at: float


_keys_by_issuer: dict[str, _Keys] = {}


def verify_ci_token(token: str) -> tuple[str, JsonObject]:
    """The provider and the claims."""
    try:
        claimed_issuer = jwt.decode(token, options={"verify_signature": False}).get("iss")
        # Only the operator's issuers are ever contacted.
        for provider, issuer in settings.GGUI_CI_ISSUERS.items():
            if claimed_issuer == issuer:
                return provider, _decode(token, issuer)
        cause = "its issuer is not one that this registry trusts"
    except jwt.InvalidAudienceError:
        cause = f"its audience must be {settings.GGUI_PUBLIC_URL}"
    except jwt.PyJWTError as error:
        cause = str(error)[:200]
    raise Refusal(Code.UNAUTHORIZED, f"the CI token is refused: {cause}")


def _decode(token: str, issuer: str) -> JsonObject:
    return jwt.decode(
        token,
        _key(issuer, jwt.get_unverified_header(token).get("kid")),
        algorithms=["RS256"],
        issuer=issuer,
        audience=settings.GGUI_PUBLIC_URL,
        leeway=LEEWAY_SECONDS,
        options={"require": ["exp", "iat", "jti"]},
    )


def _key(issuer: str, key_id: str | None) -> jwt.PyJWK:
    keys = _keys_by_issuer.get(issuer)
    max_age = KEYS_FRESH_SECONDS if keys and key_id in keys.by_id else REFETCH_PAUSE_SECONDS
    if keys is None or time.monotonic() - keys.fetched_at > max_age:
        keys = _keys_by_issuer[issuer] = _fetch(issuer)
    if key_id not in keys.by_id:
        raise jwt.InvalidKeyError("its key is not one of its issuer's")
    return keys.by_id[key_id]


def _fetch(issuer: str) -> _Keys:
    try:
        with http_client(timeout=5) as http:
            discovery = http.get(f"{issuer}/.well-known/openid-configuration").raise_for_status()
            published = http.get(discovery.json()["jwks_uri"]).raise_for_status().json()
        keys = jwt.PyJWKSet.from_dict(published).keys
    except (httpx.HTTPError, ValueError, KeyError, jwt.PyJWTError) as error:
        raise Refusal(
            Code.UNAVAILABLE, f"cannot get the keys of {issuer}: {error}.{advice_on(error)}"
        ) from None
    return _Keys({key.key_id: key for key in keys}, time.monotonic())
