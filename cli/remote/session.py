"""The stored login, auth.json, in the form that ggui's own CLI reads and writes."""

import time
from contextlib import suppress
from datetime import UTC, datetime

from cli import output
from cli.errors import Failure
from cli.local.files import config_dir, write_file
from cli.remote import stored_logins
from cli.remote.answers import shaped
from cli.remote.client import Client, Credential
from cli.remote.stored_logins import auth_file as auth_file
from cli.remote.urls import registry_url
from conformance.jsontext import JsonObject, dump_json
from conformance.shapes.fields import OpenShape
from conformance.shapes.validation import Invalid, validate
from conformance.system.folder_lock import locked
from conformance.textfile import read_json_object
from conformance.timestamps import iso_time

LOGIN_SECONDS = 30 * 86400
EARLY_REFRESH_SECONDS = 60


class Session(OpenShape):
    endpoint: str
    access_token: str
    access_expires_at: float
    refresh_token: str


class _Tokens(OpenShape):
    model_config = {"alias_generator": None}

    access_token: str
    refresh_token: str
    expires_in: int
    session_id: str


def read_session() -> Session | None:
    if not auth_file().exists():
        return None
    try:
        return validate(Session, read_json_object(auth_file()))
    except Invalid as error:
        raise Failure(f"{auth_file()}: {error}. Run `ggui login` to replace it.") from None


def session_for(url: str) -> Session | None:
    """The login to that registry, which need not be the latest."""
    with suppress(Invalid):
        return validate(Session, stored_logins.read(url).get("login"))
    return None


def save_session(kept: JsonObject, answer: JsonObject) -> None:
    """`kept` has what a refresh does not change; `answer` is the registry's new tokens."""
    _save(_with_tokens(kept, answer), as_the_latest=True)


def _with_tokens(kept: JsonObject, answer: JsonObject) -> JsonObject:
    tokens = shaped(_Tokens, answer)
    now = int(time.time())
    session = {"version": 1, "refreshExpiresAt": now + LOGIN_SECONDS} | kept
    return session | {
        "sessionId": tokens.session_id,
        "accessToken": tokens.access_token,
        "accessExpiresAt": now + tokens.expires_in,
        "refreshToken": tokens.refresh_token,
        "writtenAt": iso_time(datetime.now(UTC)),
    }


def _save(session: JsonObject, *, as_the_latest: bool) -> None:
    config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
    if as_the_latest:
        write_file(auth_file(), f"{dump_json(session, indent=2)}\n".encode(), mode=0o600)
    stored_logins.update(registry_url(session["endpoint"], "a login's endpoint"), login=session)


class LoginCredential(Credential):
    def __init__(self, session: Session) -> None:
        super().__init__(session.access_token)
        self._session = session
        self._url = registry_url(session.endpoint, "auth.json's endpoint")
        self._trouble = ""  # why it could not be renewed

    def current(self) -> str | None:
        if self._token and self._session.access_expires_at < time.time() + EARLY_REFRESH_SECONDS:
            self.renew()
        return self._token

    def renew(self) -> bool:
        # A refresh token works once, so only one command at a time may spend it.
        with locked(config_dir()):
            if session_for(self._url) == self._session:
                self._refresh()
            stored = session_for(self._url)
        if stored and stored != self._session:
            self._session = stored
            self._token = stored.access_token
        else:
            self._trouble = self._trouble or self._has_ended("")
            output.warn(self._trouble)
            self._token = None
        return True

    def _refresh(self) -> None:
        client = Client(self._url)
        body = {"refresh_token": output.secret(self._session.refresh_token)}
        answer = client.send("POST", "/v1/auth/refresh", body)
        if answer.status != 401:
            kept = stored_logins.read(self._url)["login"]
            session = _with_tokens(kept, client.accept(answer).body)
            _save(session, as_the_latest=stored_logins.latest_registry() == self._url)
            return
        with suppress(Failure):
            message = str(answer.body.get("message", ""))
            is_paused = answer.body.get("paused")
            self._trouble = (
                f"your login is paused: {message}" if is_paused else self._has_ended(message)
            )

    def _has_ended(self, cause: str) -> str:
        in_brackets = f" ({cause})" if cause else ""
        return f"your login to {self._session.endpoint} has ended; run `ggui login`{in_brackets}"
