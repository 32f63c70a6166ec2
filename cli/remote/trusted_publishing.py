"""A CI job that has no registry token exchanges its OIDC identity token for one."""

import os
import time

import jwt

from cli import output
from cli.errors import Failure
from cli.local.files import config_dir, write_file
from cli.remote import identity
from cli.remote.client import Client, Credential
from conformance.digests import sha256_hex

# The registry's token lasts 15 minutes.
REUSE_SECONDS = 600


def log_in_as_job(client: Client, scope: str) -> None:
    if id_token := os.environ.get("GGUI_ID_TOKEN", "").strip():
        client.credential = Credential(_exchange_once(client, id_token, scope))
    elif not os.environ.get("GITLAB_CI"):
        # The audience is the registry in use, so that it cannot use the token anywhere else.
        ci_token = identity.ci_token(client.url)
        if ci_token:
            client.credential = Credential(_exchange(client, ci_token, scope))


def _exchange(client: Client, token: str, scope: str) -> str:
    body = {"token": output.secret(token), "scope": scope}
    return str(client.call("POST", "/v1/auth/exchange", body).get("token"))


def _exchange_once(client: Client, token: str, scope: str) -> str:
    """Save the result, as GitLab gives a job one token and older registries exchange it once."""
    try:
        jwt.decode(
            token, options={"verify_signature": False, "verify_aud": True}, audience=client.url
        )
    except jwt.PyJWTError:
        raise Failure(f"GGUI_ID_TOKEN must be an OIDC token whose aud is {client.url}") from None
    saved = config_dir() / "ci" / sha256_hex(f"{token} {scope}".encode())
    is_reusable = saved.exists() and time.time() - saved.stat().st_mtime < REUSE_SECONDS
    if not is_reusable:
        write_file(saved, _exchange(client, token, scope).encode(), mode=0o600)
    return saved.read_text()
