"""The stored login, auth.json, in the form that ggui's own CLI reads and writes."""

import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from cli import output
from cli.errors import Failure
from cli.local.files import config_dir, write_file
from cli.remote.answers import shaped
from cli.remote.client import Client, Credential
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


def auth_file() -> Path:
    return config_dir() / "auth.json"


def read_session() -> Session | None:
    if not auth_file().exists():
        return None
    try:
        return validate(Session, read_json_object(auth_file()))
    except Invalid as error:
        raise Failure(f"{auth_file()}: {error}. Run `ggui login` to replace it.") from None


def save_session(kept: JsonObject, answer: JsonObject) -> None:
    """`kept` has what a refresh does not change; `answer` is the registry's new tokens."""
    tokens = shaped(_Tokens, answer)
    now = int(time.time())
    session = {"version": 1, "refreshExpiresAt": now + LOGIN_SECONDS} | kept
    session |= {
        "sessionId": tokens.session_id,
        "accessToken": tokens.access_token,
        "accessExpiresAt": now + tokens.expires_in,
        "refreshToken": tokens.refresh_token,
        "writtenAt": iso_time(datetime.now(UTC)),
    }
    config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
    write_file(auth_file(), f"{dump_json(session, indent=2)}\n".encode(), mode=0o600)


class LoginCredential(Credential):
    def __init__(self, session: Session) -> None:
        super().__init__(session.access_token)
        self._session = session
        self._refusal = ""

    def current(self) -> str | None:
        if self._token and self._session.access_expires_at < time.time() + EARLY_REFRESH_SECONDS:
            self.renew()
        return self._token

    def renew(self) -> bool:
        # A refresh token works once, so only one command at a time may spend it.
        with locked(config_dir()):
            if read_session() == self._session:
                self._refresh()
            stored = read_session()
        if stored and stored != self._session and stored.endpoint == self._session.endpoint:
            self._session = stored
            self._token = stored.access_token
        else:
            cause = f" ({self._refusal})" if self._refusal else ""
            output.warn(
                f"your login to {self._session.endpoint} has ended; run `ggui login`{cause}"
            )
            self._token = None
        return True

    def _refresh(self) -> None:
        client = Client(self._session.endpoint.rstrip("/"))
        body = {"refresh_token": output.secret(self._session.refresh_token)}
        answer = client.send("POST", "/v1/auth/refresh", body)
        if answer.status == 401:
            with suppress(Failure):
                self._refusal = str(answer.body.get("message", ""))
        else:
            save_session(read_json_object(auth_file()), client.accept(answer).body)
