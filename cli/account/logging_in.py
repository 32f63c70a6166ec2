"""`login`, `logout` and `whoami`."""

import socket
import time
import webbrowser
from contextlib import suppress

from cli import output
from cli.errors import Failure
from cli.remote import identity, stored_logins
from cli.remote.answers import shaped
from cli.remote.client import Client, Credential, Refused
from cli.remote.session import Session, auth_file, save_session, session_for
from conformance.errors import Code
from conformance.jsontext import JsonObject
from conformance.shapes.fields import OpenShape, WebUrl


class _Codes(OpenShape):
    model_config = {"alias_generator": None}

    device_code: str
    user_code: str
    verification_uri_complete: WebUrl
    expires_in: int
    interval: float = 5


def login(url: str, name: str | None, *, open_browser: bool) -> None:
    client = Client(url)
    name = name or f"ggui on {socket.gethostname()}"
    codes = shaped(_Codes, client.call("POST", "/v1/auth/device", {"client_name": name}))
    output.note(f"Open {codes.verification_uri_complete}")
    output.note(f"and check that it shows the code {codes.user_code}")
    if open_browser and identity.has_terminal():
        webbrowser.open(codes.verification_uri_complete)
    with output.progress("Waiting for you to approve it"):
        tokens = _poll(client, codes)
    client.credential = Credential(str(tokens.get("access_token")))
    user = client.call("GET", "/v1/me").get("userId")
    earlier = session_for(url)
    if other := stored_logins.latest_registry():
        stored_logins.update(other)  # which keeps it, once auth.json has this one
    save_session({"endpoint": url, "userId": user, "clientName": name}, tokens)
    stored_logins.update(url, token=None)
    if earlier:
        with suppress(Failure):
            _revoke(earlier)
        output.note(f"This replaces your login to {earlier.endpoint}.")
    output.say(f"Logged in to {url} as {user}.")


def logout(url: str | None = None) -> None:
    """Of that registry, if there is a login to it; or else of the latest."""
    latest, logged_in = stored_logins.latest_registry(), stored_logins.registries()
    if url not in logged_in:
        url = logged_in[0] if logged_in else None
    if url is None and not auth_file().exists():
        output.say("You were not logged in.")
        return
    session = session_for(url) if url else None
    if latest in (url, None):
        auth_file().unlink(missing_ok=True)
    if url:
        stored_logins.update(url, login=None, token=None)
    try:
        if session:
            _revoke(session)
    except Failure as error:
        raise Failure(
            f"the login is gone from this machine, but could not be revoked: {error}",
            "End it on the registry's settings page, or with `ggui token logins`.",
        ) from None
    output.say("Logged out.")
    for other in stored_logins.registries():
        output.note(f"You are still logged in to {other}.")


def whoami(client: Client, *, as_json: bool) -> None:
    me = client.call("GET", "/v1/me")
    if as_json:
        output.say_json(me | {"registry": client.url})
        return
    limit = ""
    if isinstance(me.get("scopes"), list):
        limit = f" to {', '.join(map(str, me['scopes']))}"
    output.say(f"{me.get('userId')} at {client.url}")
    output.say(f"Through {me.get('clientName')}, with {me.get('access', 'full')} access{limit}.")


def _poll(client: Client, codes: _Codes) -> JsonObject:
    interval = max(codes.interval, 0.5)
    deadline = time.monotonic() + codes.expires_in
    while time.monotonic() < deadline:
        time.sleep(interval)
        try:
            return client.call("POST", "/v1/auth/poll", {"device_code": codes.device_code})
        except Refused as refusal:
            if refusal.code == Code.SLOW_DOWN:
                interval += 5
            elif refusal.code != Code.AUTHORIZATION_PENDING:
                raise
    raise Failure("the code was not approved in time; run `ggui login` again")


def _revoke(session: Session) -> None:
    client = Client(session.endpoint.rstrip("/"))
    answer = client.send("POST", "/v1/auth/logout", {"refresh_token": session.refresh_token})
    if answer.status == 404:
        output.note(f"{client.url} has no route to revoke a login; it will expire.")
    else:
        client.accept(answer)
