"""The token that git and the hook get. It can only read, and it lasts as long as the login.

So a start needs no refresh token, which works only once.
"""

import hashlib
import time
from typing import Any

from cli.errors import Failure
from cli.local.files import config_dir
from cli.remote import stored_logins
from conformance.system.folder_lock import locked


class NotLoggedIn(Failure):
    def __init__(self, url: str) -> None:
        super().__init__(f"you are not logged in to {url}. Run `ggui login --registry {url}`")


def _source_of(stored: dict[str, Any]) -> str | None:
    """Tells one login or token from the next."""
    source = stored.get("token") or stored.get("login", {}).get("sessionId")
    return hashlib.sha256(str(source).encode()).hexdigest()[:16] if source else None


def needs_a_new_credential(status: int, answer: dict[str, Any]) -> bool:
    """A paused or suspended account gets 401 too, and another token would not help it."""
    return status == 401 and "paused" not in answer and "suspended" not in answer


def has_credential(url: str) -> bool:
    return _source_of(stored_logins.read(url)) is not None


def stored_read_token(url: str) -> str | None:
    stored = stored_logins.read(url)
    read = stored.get("read", {})
    is_current = read.get("of") == _source_of(stored) and read.get("expiresAt", 2**63) > time.time()
    return read.get("token") if is_current else None


def forget_read_token(url: str, token: str) -> None:
    if stored_read_token(url) == token:
        with locked(config_dir()):  # a renewal may be writing the same file
            stored_logins.update(url, read=None)


def read_token(url: str) -> str:
    """From the registry, if none is stored. Raises Failure."""
    if not has_credential(url):
        raise NotLoggedIn(url)
    if token := stored_read_token(url):
        return token
    (turn := config_dir() / "registries").mkdir(exist_ok=True)
    with locked(turn):
        return stored_read_token(url) or _new_read_token(url)


def _new_read_token(url: str) -> str:
    from cli.remote.client import Client, Credential
    from cli.remote.session import LoginCredential, session_for

    stored, session = stored_logins.read(url), session_for(url)
    if "token" in stored:
        credential = Credential(stored["token"])
        hint = f"Run `ggui login --registry {url}`, or `ggui setup` with a new --token."
    elif session:
        credential, hint = LoginCredential(session), f"Run `ggui login --registry {url}`."
    else:
        raise NotLoggedIn(url)
    client = Client(url, credential, hint)
    answer = client.send("POST", "/v1/auth/read-token")
    if not client.token():
        raise Failure(f"{url} gave no token for git")  # a warning has said why
    if answer.status == 403 and client.call("GET", "/v1/me").get("access") == "read":
        read = {"token": stored["token"]}
    else:
        read = client.accept(answer).body
    with locked(config_dir()):
        stored_logins.update(url, read=read | {"of": _source_of(stored)})
    return str(read["token"])
