"""Answers a read from the cache, if its caller may have what is there, and else through Django."""

import asyncio
import time
from collections.abc import MutableMapping
from typing import Any, NamedTuple

from django.conf import settings

from conformance.limits import MIB
from registry.journal.news import Dependency
from registry.models.journal import Position
from registry.server.bridge import BODY_PAUSE_SECONDS, Bridge
from registry.server.read_cache import Entry, Key, ReadCache, Scopes, as_wanted, conditional
from registry.server.replies import Receive, Reply, Scope
from registry.server.routing import policy_of
from registry.server.token_checks import TokenChecks
from registry.upkeep.metrics import traffic

_NO_SCOPES: Scopes = frozenset()
_LONGEST_CACHED_BODY = 16 * 1024
_LONGEST_LAG_SECONDS = 1


class _Read(NamedTuple):
    key: Key
    position: Position  # of the journal, before anything was looked up
    scopes: Scopes  # whose private artifacts the caller reads
    rights_depend_on: tuple[Dependency, ...]


class _InFlight(NamedTuple):
    """An answer that Django is working on."""

    begun_at: float
    done: asyncio.Event


class Reader:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self.cache = ReadCache(settings.GGUI_READ_CACHE_MB * MIB)
        self.tokens = TokenChecks(bridge.in_thread, self.cache.journal)
        self._in_flight: dict[Key, _InFlight] = {}

    async def reply(
        self, scope: Scope, route: str, headers: dict[bytes, bytes], receive: Receive
    ) -> Reply | None:
        query = scope["query_string"]
        speaks_git = policy_of(route).speaks_git
        if speaks_git:
            body, receive = await _short_body(scope, receive)
            if body is None:
                return await self._bridge.respond(scope, receive)
            protocol = headers.get(b"git-protocol", b"")
            encoding = headers.get(b"content-encoding", b"")
            query = b"\n".join((scope["method"].encode(), query, protocol, encoding, body))
        read = await self._identify(route, query, headers.get(b"authorization"), speaks_git)
        if read is None:
            return await self._bridge.respond(scope, receive)
        entry = await self.cache.entry(read.key, read.scopes, read.position)
        if entry is None and speaks_git:
            entry = await self._from_another_reader(read)
        if entry is None:
            return await self._from_django(read, scope, headers, receive)
        traffic.cache_hits += 1
        return await as_wanted(entry, headers)

    async def _identify(
        self, route: str, query: bytes, credential: bytes | None, takes_basic: bool
    ) -> _Read | None:
        """None if only Django can answer, as when the credential is not valid."""
        if not await self.cache.journal.catch_up():
            return None
        position = self.cache.position
        if credential is None:
            return _Read((route, query, False), position, _NO_SCOPES, ())
        if not (takes_basic or credential.startswith(b"Bearer ")):
            return None
        rights = self.tokens.known(credential, position)
        if rights is None:
            rights = await self.tokens.look_up(credential, position)
        if rights is None:
            return None
        return _Read((route, query, True), position, rights.scopes, rights.depends_on)

    async def _from_another_reader(self, read: _Read) -> Entry | None:
        """While one reader waits for a new commit, others briefly get the previous one."""
        in_flight = self._in_flight.get(read.key)
        if in_flight is None:
            return None
        if time.monotonic() - in_flight.begun_at < _LONGEST_LAG_SECONDS:
            previous = await self.cache.entry(
                read.key, read.scopes, read.position, may_lack_newest=True
            )
            if previous:
                return previous
        await in_flight.done.wait()
        return await self.cache.entry(read.key, read.scopes, read.position)

    async def _from_django(
        self, read: _Read, scope: Scope, headers: dict[bytes, bytes], receive: Receive
    ) -> Reply | None:
        if_none_match = headers.get(b"if-none-match", b"")
        if if_none_match:
            # Django must give the whole answer, since a 304 cannot be cached.
            others = [(name, value) for name, value in scope["headers"] if name != b"if-none-match"]
            scope = {**scope, "headers": others}
        is_first = read.key not in self._in_flight
        if is_first:
            self._in_flight[read.key] = _InFlight(time.monotonic(), asyncio.Event())
        try:
            reply = await self._bridge.respond(scope, receive)
            if reply is None:
                return None
            entry = self.cache.keep(
                read.key, reply, read.position, read.scopes, read.rights_depend_on
            )
        finally:
            if is_first:
                self._in_flight.pop(read.key).done.set()
        traffic.cache_bytes = self.cache.size
        if entry:
            return await as_wanted(entry, headers)
        if reply.status != 200:
            return reply
        final = conditional(reply, if_none_match)
        if final is not reply and reply.body_file:
            reply.body_file.close()
        return final


async def _short_body(scope: Scope, receive: Receive) -> tuple[bytes | None, Receive]:
    """The request's body, or None if it is long; and a `receive` that replays what was read."""
    if scope["method"] == "GET":
        return b"", receive
    messages: list[MutableMapping[str, Any]] = []
    body = b""

    has_stalled = False

    async def replay() -> MutableMapping[str, Any]:
        if has_stalled:
            raise TimeoutError
        return messages.pop(0) if messages else await receive()

    try:
        async with asyncio.timeout(BODY_PAUSE_SECONDS):
            while len(body) <= _LONGEST_CACHED_BODY:
                message = await receive()
                messages.append(message)
                body += message.get("body", b"")
                if not message.get("more_body"):
                    is_whole = (
                        message["type"] == "http.request" and len(body) <= _LONGEST_CACHED_BODY
                    )
                    return (body if is_whole else None), replay
    except TimeoutError:
        has_stalled = True
    return None, replay
