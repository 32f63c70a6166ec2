"""A finished answer, on its way from Django's thread to the client."""

import asyncio
from collections.abc import Awaitable, Callable, MutableMapping
from dataclasses import dataclass
from typing import IO, Any

from conformance.errors import Refusal
from conformance.jsontext import dump_json
from conformance.limits import MIB
from registry.api.marks import Sharing, Wait
from registry.journal.news import Dependency

Scope = MutableMapping[str, Any]
Receive = Callable[[], Awaitable[MutableMapping[str, Any]]]
Send = Callable[[MutableMapping[str, Any]], Awaitable[None]]

_HEADERS_BY_STATUS = {401: [(b"www-authenticate", b"Bearer")], 503: [(b"retry-after", b"2")]}


@dataclass
class Reply:
    status: int
    headers: list[tuple[bytes, bytes]]
    body: bytes
    # What a view may have marked its response with:
    body_file: IO[bytes] | None = None
    wait: Wait | None = None
    download_of: int | None = None
    of_public_version: bool | None = None
    is_provisional: bool | None = None
    sharing: Sharing | None = None
    depends_on: tuple[Dependency, ...] | None = None
    check_in_of: int | None = None
    use_of_token: int | None = None
    is_private: bool = False  # of a download

    def __post_init__(self) -> None:
        if self.of_public_version and not self.sharing:
            self.sharing = Sharing()

    @classmethod
    def refusing(cls, refusal: Refusal) -> "Reply":
        headers = [(b"content-type", b"application/json"), (b"cache-control", b"no-store")]
        headers += _HEADERS_BY_STATUS.get(refusal.code.status, [])
        return cls(refusal.code.status, headers, dump_json(refusal.body()).encode())

    async def send(self, send: Send, *more_headers: tuple[bytes, bytes]) -> None:
        headers = [*self.headers, *more_headers]
        await send({"type": "http.response.start", "status": self.status, "headers": headers})
        if self.body_file:
            with self.body_file as file:
                while chunk := await asyncio.to_thread(file.read, MIB):
                    await send({"type": "http.response.body", "body": chunk, "more_body": True})
        await send({"type": "http.response.body", "body": self.body})
