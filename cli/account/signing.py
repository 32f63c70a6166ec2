"""Chooses how a publish is signed: with sigstore or with the author's key."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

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

CERTIFICATE_SECONDS = 540  # Fulcio gives ten minutes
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
                # A token seldom lives as long as the certificate that it got.
                fresh = identity.ci_token("sigstore") if self._sign else None
                token = fresh or self._token or identity.browser_token(config)
                with _explained():
                    self._sign = keyless.start_signing(config, token)
                self._renew_at = time.monotonic() + CERTIFICATE_SECONDS
        with _explained():
            return self._sign(payload)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the library's HTTP clients each have exceptions of their own
        causes = [" ".join(str(each).split()) for each in (error, error.__cause__) if each]
        cause = ": ".join(filter(None, causes)) or type(error).__name__
        raise Failure(
            f"sigstore could not sign: {cause}. Nothing was published.{advice_on(cause)}"
        ) from None


def choose_signer(
    scope: str, visibility: str, client: Client, flags: SigningFlags
) -> AuthorKey | Keyless:
    return _keyless(scope, visibility, client, flags) or _key(scope, client, flags)


def intended_signer(
    scope: str, visibility: str, client: Client, flags: SigningFlags
) -> JsonObject | None:
    """Who `choose_signer` would sign as, where that can be told with nothing made or signed."""
    if keyless := _keyless(scope, visibility, client, flags):
        return keyless.person
    if not (flags.key_file or key_path(scope).exists()):
        return None
    key = AuthorKey.read(flags.key_file or key_path(scope))
    return {"algorithm": ED25519, "identity": ed25519.key_id(ed25519.public_key_of(key.private))}


def _keyless(scope: str, visibility: str, client: Client, flags: SigningFlags) -> Keyless | None:
    """None if it is signed with a key."""
    is_closed = (client.info or {}).get("access") == "members"
    if visibility == "private" or is_closed:
        if flags.method == "sigstore":
            what = f"all at {client.url}" if is_closed else "a private artifact"
            raise Failure(f"{what} is signed with a key, as sigstore's log is public")
        return None
    if lookup.is_private_only(client, scope):  # known before a public log could hear of it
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
    given = (flags.identity_token or os.environ.get("GGUI_OIDC_TOKEN", "")).strip()
    if token := output.secret(given) or identity.ci_token("sigstore"):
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
