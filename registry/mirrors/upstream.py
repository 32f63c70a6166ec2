"""Requests to an upstream registry. They go only to the origins that the operator named."""

import time
from collections.abc import Iterator
from typing import Any

import httpx

from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonError, JsonObject, parse_json_bytes
from conformance.limits import MIB, spell_size
from conformance.system.tls import advice_on
from registry.models import Mirror

LONGEST_ANSWER = 32 * MIB
LONGEST_REQUEST_SECONDS = 300
MOST_REDIRECTS = 3
MOST_PAGES = 10_000


class UpstreamDown(Exception):
    """The sync stops here, and the next one starts from the same place."""


def origin_of(url: str | httpx.URL) -> str:
    parsed = httpx.URL(url)
    return f"{parsed.scheme}://{parsed.netloc.decode()}"


class Upstream:
    def __init__(self, mirror: Mirror, http: httpx.Client) -> None:
        self._url = mirror.scope.upstream
        self._token = mirror.token
        self._http = http
        self._origins = {origin_of(self._url), *mirror.file_origins}

    def json(self, route: str, **params: Any) -> tuple[int, JsonObject]:
        status, content = self._get(httpx.URL(self._url + route, params=params), LONGEST_ANSWER)
        if status == 404:
            return status, {}
        try:
            body = parse_json_bytes(content)
        except JsonError:
            body = None
        if status >= 500:
            raise Refusal(Code.UNAVAILABLE, f"{self._url}{route} answered {status}")
        if status not in (200, 410) or not isinstance(body, dict):
            raise UpstreamDown(f"{self._url}{route} answered {status}, not with a registry's JSON")
        return status, body

    def pages(
        self, route: str, cursor_name: str, next_name: str, **params: Any
    ) -> Iterator[JsonObject]:
        for _ in range(MOST_PAGES):
            status, page = self.json(route, **params)
            if status == 404:
                return
            yield page
            if not page.get("more", True) or page.get(next_name) in (None, params.get(cursor_name)):
                return
            params[cursor_name] = page[next_name]

    def file(self, url: object, limit: int) -> bytes:
        return self._file(url, limit)[1]

    def serves(self, url: object, limit: int, sha256: str) -> bool:
        """Whether a file has that digest. Another ggui-registry says so without sending it."""
        status, content = self._file(url, limit, sha256)
        return status == 304 or sha256_hex(content) == sha256

    def _file(self, url: object, limit: int, etag: str = "") -> tuple[int, bytes]:
        try:
            status, content = self._get(httpx.URL(str(url)), limit, etag)
        except httpx.InvalidURL:
            raise Refusal(Code.INVALID_REQUEST, "a file's URL is not valid") from None
        if status != 200 and not (etag and status == 304):
            raise Refusal(Code.UNAVAILABLE, f"one of its files answers {status}")
        return status, content

    def _get(self, url: httpx.URL, limit: int, etag: str = "") -> tuple[int, bytes]:
        for _ in range(MOST_REDIRECTS + 1):
            origin = origin_of(url)
            if origin not in self._origins:
                raise Refusal(
                    Code.FORBIDDEN, f"it leads to {origin}, which --allow-origin does not name"
                )
            headers = {}
            if self._token and origin == origin_of(self._url):
                headers["Authorization"] = f"Bearer {self._token}"
            if etag:
                headers["If-None-Match"] = f'"{etag}"'
            try:
                with self._http.stream("GET", url, headers=headers) as response:
                    if response.status_code == 429:
                        raise UpstreamDown(f"{origin} answered 429")
                    if not response.next_request:
                        return response.status_code, _read(response, limit)
                    url = response.next_request.url
            except httpx.HTTPError as error:
                cause = str(error) or type(error).__name__
                raise UpstreamDown(f"cannot reach {origin}: {cause}.{advice_on(error)}") from None
        raise Refusal(Code.INVALID_REQUEST, "it redirects too often")


def _read(response: httpx.Response, limit: int) -> bytes:
    content = bytearray()
    deadline = time.monotonic() + LONGEST_REQUEST_SECONDS
    for chunk in response.iter_bytes():
        content += chunk
        if len(content) > limit:
            raise Refusal(Code.BUNDLE_TOO_LARGE, f"a file is over the limit of {spell_size(limit)}")
        if time.monotonic() > deadline:
            raise UpstreamDown(f"{origin_of(response.url)} is too slow")
    return bytes(content)
