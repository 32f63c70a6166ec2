"""Chooses how a publish is signed: with sigstore or with the author's key."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cli import output
from cli.account.keys import AuthorKey, key_path
from cli.errors import Failure
from cli.remote import identity, lookup
from cli.remote.client import Client
from conformance.jsontext import JsonObject
from conformance.signing import ed25519
from conformance.signing.envelope import ED25519, SIGSTORE
from conformance.signing.trust import TrustSettings
from conformance.system.tls import advice_on

if TYPE_CHECKING:
    from sigstore.models import ClientTrustConfig

CERTIFICATE_SECONDS = 540  # Fulcio's certificates last ten minutes.
_TO_BE_PRIVATE = 'Set "visibility" to "private" in its manifest. For a plugin: --visibility private'


@dataclass(frozen=True)
class SigningFlags:
    key_file: Path | None = None
    identity_token: str | None = None
    method: str | None = None


class Keyless:
    """Nothing is asked of sigstore, or of the user, until there is something to sign."""

    def __init__(self, token: str | None) -> None:
        self._token = token
        self._sign: Callable[[bytes], JsonObject] | None = None
        self._renew_at = 0.0
        self._lock = threading.Lock()

    @property
    def person(self) -> JsonObject | None:
        """The token's email address. A CI job's identity is known only from its certificate."""
        import jwt

        try:
            claims = jwt.decode(self._token or "", options={"verify_signature": False})
            issuer = claims.get("federated_claims", {}).get("connector_id") or claims["iss"]
            return {"algorithm": SIGSTORE, "identity": claims["email"], "issuer": issuer}
        except (jwt.PyJWTError, KeyError, AttributeError):
            return None

    def sign(self, payload: bytes) -> JsonObject:
        from conformance.signing import keyless

        with self._lock:
            if self._sign is None or time.monotonic() > self._renew_at:
                config = TrustSettings.from_environment().load()
                token = self._identity_token(config)
                with _explained():
                    self._sign = keyless.start_signing(config, token)
                self._renew_at = time.monotonic() + CERTIFICATE_SECONDS
        with _explained():
            return self._sign(payload)

    def _identity_token(self, config: "ClientTrustConfig") -> str:
        # A token seldom lasts as long as its certificate, so a renewal asks CI for a new one.
        is_renewal = self._sign is not None
        if is_renewal and (fresh_token := identity.ci_token("sigstore")):
            return fresh_token
        return self._token or identity.browser_token(config)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the library's HTTP clients each have exceptions of their own
        cause = _describe(error)
        raise Failure(
            f"sigstore could not sign: {cause}. Nothing was published.{advice_on(cause)}"
        ) from None


def _describe(error: Exception) -> str:
    """The messages of an error and of its cause, on one line."""
    messages = [str(error)]
    if error.__cause__:
        messages.append(str(error.__cause__))
    lines = [" ".join(message.split()) for message in messages if message.strip()]
    return ": ".join(lines) or type(error).__name__


def choose_signer(
    scope: str, visibility: str, client: Client, flags: SigningFlags
) -> AuthorKey | Keyless:
    return _keyless(scope, visibility, client, flags) or _key(scope, client, flags)


def intended_signer(
    scope: str, visibility: str, client: Client, flags: SigningFlags
) -> JsonObject | None:
    """Who `choose_signer` would sign as, if that is known without making a key or signing."""
    if keyless := _keyless(scope, visibility, client, flags):
        return keyless.person
    if not (flags.key_file or key_path(scope).exists()):
        return None
    key = AuthorKey.read(flags.key_file or key_path(scope))
    return {"algorithm": ED25519, "identity": ed25519.key_id(ed25519.public_key_of(key.private))}


def _keyless(scope: str, visibility: str, client: Client, flags: SigningFlags) -> Keyless | None:
    """None if it is signed with a key."""
    is_members_only = (client.info or {}).get("access") == "members"
    if visibility == "private" or is_members_only:
        if flags.method == "sigstore":
            what = f"all at {client.url}" if is_members_only else "a private artifact"
            raise Failure(f"{what} is signed with a key, as sigstore's log is public")
        return None
    # This is checked before signing, so that nothing about it reaches sigstore's public log.
    if lookup.is_private_only(client, scope):
        raise Failure(f"{scope} takes nothing public (scope_forbidden). {_TO_BE_PRIVATE}")
    takes_keys = ED25519 in (client.info or {}).get("publicAlgorithms", ())
    if flags.method == "key" or flags.key_file:
        if not takes_keys:
            raise Failure(
                f"{client.url} takes public artifacts only from sigstore "
                "(visibility_algorithm_mismatch). Drop --sign key and --key, or make it private.",
                _TO_BE_PRIVATE,
                "An admin can allow keys, with GGUI_PUBLIC_SIGNING=any.",
            )
        return None
    given_token = flags.identity_token or os.environ.get("GGUI_OIDC_TOKEN", "")
    token = output.secret(given_token.strip()) or identity.ci_token("sigstore")
    if token:
        return Keyless(token)
    if takes_keys and flags.method != "sigstore":
        output.note("No identity token is at hand, so this is signed with your key, not sigstore.")
        return None
    if identity.has_terminal():
        return Keyless(None)
    raise Failure(
        "a public artifact is signed with sigstore, which needs an identity token. Pass "
        "--identity-token, set GGUI_OIDC_TOKEN, or run this in a terminal to sign in."
    )


def _key(scope: str, client: Client, flags: SigningFlags) -> AuthorKey:
    key = AuthorKey.read(flags.key_file) if flags.key_file else AuthorKey.for_scope(scope)
    if key.is_new:
        key.register(client)
    return key
