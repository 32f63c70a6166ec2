"""HTTP to a registry. Its credential goes to its own origin and nowhere else."""

import os
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import httpx

from cli import output
from cli.errors import Failure
from conformance.jsontext import JsonError, JsonObject, dump_json, parse_json_bytes
from conformance.limits import MIB, spell_size
from conformance.system.spool import Data, OnDisk, opened
from conformance.system.tls import advice_on
from conformance.system.web import http_client

LONGEST_ANSWER = 64 * MIB
MOST_REDIRECTS = 5
LONGEST_OUTAGE_SECONDS = 10
LONGEST_THROTTLE_SECONDS = 600


class Unreachable(Failure):
    """No answer came, so the request may or may not have been carried out."""


class Refused(Failure):
    def __init__(self, body: JsonObject, *details: str) -> None:
        self.code = str(body.get("error"))
        self.detail = body["detail"] if isinstance(body.get("detail"), dict) else {}
        message = body.get("message") or body.get("error_description") or "the registry refused"
        super().__init__(f"{message} ({self.code})", *details)


@dataclass(frozen=True)
class Answer:
    url: httpx.URL
    status: int
    headers: httpx.Headers
    content: bytes

    @cached_property
    def body(self) -> JsonObject:
        try:
            body = parse_json_bytes(self.content)
        except JsonError:
            body = None
        if not isinstance(body, dict):
            kind = self.headers.get("content-type", "no content type").partition(";")[0]
            raise Failure(
                f"{_shown(self.url)} answered {self.status} with {kind}, not a registry's JSON. "
                "Check the registry's URL, and any proxy in front of it."
            )
        return body


class Credential:
    def __init__(self, token: str | None = None) -> None:
        self._token = token

    def current(self) -> str | None:
        return self._token

    def renew(self) -> bool:
        """Called after a 401. Returns whether the request is worth sending again."""
        return False


class Client:
    def __init__(
        self, url: str, credential: Credential | None = None, login_hint: str = ""
    ) -> None:
        self.url = url
        self.credential = credential or Credential()
        self.login_hint = login_hint
        self.hints: list[str] = []  # for when it cannot be reached
        self._origin = _origin(httpx.URL(url))
        self._http = http_client(timeout=_timeout(), headers={"User-Agent": "ggui"})

    @cached_property
    def info(self) -> JsonObject | None:
        """None for a registry that has only ggui's own routes."""
        answer = self.send("GET", "/v1/info", anonymous=True)
        return None if answer.status in (401, 403, 404) else self.accept(answer).body

    def token(self) -> str | None:
        return output.secret(self.credential.current())

    def require_token(self) -> "Client":
        if not self.token():
            raise Failure(f"you are not logged in to {self.url}. {self.login_hint}")
        return self

    def call(self, method: str, route: str, body: Any = None, **options: Any) -> JsonObject:
        return self.accept(self.send(method, route, body, **options)).body

    def download(self, url: str) -> bytes:
        return self.accept(self.send("GET", url)).content

    def accept(self, answer: Answer) -> Answer:
        if answer.status < 300:
            return answer
        if answer.status == 401 and _origin(answer.url) != self._origin:
            raise Failure(
                f"{_shown(answer.url)} wants a credential, but yours is for {self.url} and goes "
                "nowhere else. If both are one registry, name it by that address."
            )
        if answer.status == 401 and not answer.body.keys() & {"suspended", "paused"}:
            raise Refused(answer.body, self.login_hint)
        raise Refused(answer.body)

    def send(
        self,
        method: str,
        target: str,
        body: Any = None,
        *,
        params: dict[str, Any] | None = None,
        headers: dict[str, str] | None = None,
        anonymous: bool = False,
    ) -> Answer:
        """`target` is a route, or a URL that the registry gave."""
        url = _parse(self.url + target if target.startswith("/") else target)
        if params:
            url = url.copy_merge_params(params)
        content = _encode_body(body)
        headers = headers or {}
        if content:
            headers = {"Content-Type": "application/json"} | headers
        for _ in range(MOST_REDIRECTS + 1):
            may_authorize = not anonymous and _origin(url) == self._origin
            authorization = self._authorization() if may_authorize else {}
            answer = self._send_with_retries(method, url, content, headers | authorization)
            if answer.status == 401 and may_authorize and self.token() and self.credential.renew():
                authorization = self._authorization()
                answer = self._send_with_retries(method, url, content, headers | authorization)
            is_redirect = 300 <= answer.status < 400 and "location" in answer.headers
            if not is_redirect:
                return answer
            url = _parse(answer.headers["location"], base=url)
            if method != "GET":
                raise Failure(f"{self.url} redirects to {_shown(url)}; use that registry's URL")
        raise Failure(f"{self.url} redirects more than {MOST_REDIRECTS} times")

    def _authorization(self) -> dict[str, str]:
        token = self.token()
        return {"Authorization": f"Bearer {token}"} if token else {}

    def _send_with_retries(
        self, method: str, url: httpx.URL, content: Data | None, headers: dict[str, str]
    ) -> Answer:
        longest_wait = {429: LONGEST_THROTTLE_SECONDS, 503: LONGEST_OUTAGE_SECONDS}
        waited = 0
        while True:
            answer = self._send_once(method, url, content, headers)
            pause = _retry_after(answer)
            if pause is None or waited + pause > longest_wait.get(answer.status, 0):
                return answer
            output.note(f"The registry is busy; trying again in {pause} s.")
            time.sleep(pause)
            waited += pause

    def _send_once(
        self, method: str, url: httpx.URL, content: Data | None, headers: dict[str, str]
    ) -> Answer:
        received = bytearray()
        body = opened(content) if isinstance(content, OnDisk) else content
        try:
            with self._http.stream(method, url, content=body, headers=headers) as response:
                for chunk in response.iter_bytes():
                    received += chunk
                    if len(received) > LONGEST_ANSWER:
                        raise Failure(f"{_shown(url)} sends over {spell_size(LONGEST_ANSWER)}")
        except httpx.TimeoutException:
            message = f"{_shown(url)} did not answer in time. Try again, or raise GGUI_TIMEOUT."
            raise Unreachable(message, *self.hints) from None
        except httpx.HTTPError as error:
            cause = str(error).rstrip(".") or type(error).__name__
            advice = advice_on(cause) or " Is the registry running there?"
            raise Unreachable(
                f"cannot reach {_shown(url)}: {cause}.{advice}", *self.hints
            ) from None
        return Answer(url, response.status_code, response.headers, bytes(received))


def _encode_body(body: Any) -> Data | None:
    if body is None or isinstance(body, bytes | OnDisk):
        return body
    return dump_json(body).encode()


def _retry_after(answer: Answer) -> int | None:
    seconds = answer.headers.get("retry-after", "")
    if seconds.isascii() and seconds.isdigit():
        return max(int(seconds), 1)
    return None


def _timeout() -> float:
    text = os.environ.get("GGUI_TIMEOUT") or "30"
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise Failure(f"GGUI_TIMEOUT is {text!r}; it must be a number of seconds")
    return float(text)


def _parse(text: str, base: httpx.URL | None = None) -> httpx.URL:
    try:
        url = base.join(text) if base else httpx.URL(text)
    except (httpx.InvalidURL, ValueError):
        url = None
    if url is None or url.scheme not in ("http", "https") or not url.host:
        raise Failure(f"{text[:200]!r} is not an http or https URL")
    return url


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _shown(url: httpx.URL) -> str:
    """The URL without the parts that can hold a secret."""
    return str(url.copy_with(query=None, userinfo=b""))
