"""Answers a read from the cache, if its caller may have what is there, and else through Django."""

import asyncio
import time
from collections.abc import MutableMapping
from typing import Any

from django.conf import settings

from conformance.limits import MIB
from registry.models.journal import Position
from registry.server.bridge import BODY_PAUSE_SECONDS, Bridge
from registry.server.read_cache import Entry, Key, ReadCache, Scopes, as_wanted, conditional
from registry.server.replies import Receive, Reply, Scope
from registry.server.token_checks import TokenChecks
from registry.upkeep.metrics import traffic

_NO_SCOPES: Scopes = frozenset()
_LONGEST_QUESTION = 16 * 1024
_LONGEST_LAG_SECONDS = 1


class Reader:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self.cache = ReadCache(settings.GGUI_READ_CACHE_MB * MIB)
        self.tokens = TokenChecks(bridge.in_thread)
        self._making: dict[Key, tuple[float, asyncio.Event]] = {}

    async def reply(
        self, scope: Scope, route: str, headers: dict[bytes, bytes], receive: Receive
    ) -> Reply | None:
        question, is_of_git = scope["query_string"], route.startswith("/m/")
        if is_of_git:
            body, receive = await _short_body(scope, receive)
            if body is None:
                return await self._bridge.respond(scope, receive)
            form = (headers.get(b"git-protocol", b""), headers.get(b"content-encoding", b""))
            question = b"\n".join((scope["method"].encode(), question, *form, body))
        if not await self.cache.catch_up():
            return await self._bridge.respond(scope, receive)
        position, scopes = self.cache.position, _NO_SCOPES
        if (credential := headers.get(b"authorization")) is not None:
            rights = (is_of_git or credential.startswith(b"Bearer ")) and (
                self.tokens.known(credential, position)
                or await self.tokens.look_up(credential, position)
            )
            if not rights:
                return await self._bridge.respond(scope, receive)
            scopes = rights.scopes
        key = (route, question, credential is not None)
        entry = await self.cache.entry(key, scopes, position)
        if entry := entry or (
            await self._from_another(key, scopes, position) if is_of_git else None
        ):
            traffic.cache_hits += 1
            return await as_wanted(entry, headers)
        return await self._anew(key, scopes, position, scope, headers, receive)

    async def _from_another(self, key: Key, scopes: Scopes, position: Position) -> Entry | None:
        """While one reader waits for a new commit, the rest may have the last, for a moment."""
        if key not in self._making:
            return None
        begun, made = self._making[key]
        if time.monotonic() - begun < _LONGEST_LAG_SECONDS:
            but_for_publishes = position._replace(last=position.last_but_publishes)
            if entry := await self.cache.entry(key, scopes, but_for_publishes):
                return entry
        await made.wait()
        return await self.cache.entry(key, scopes, position)

    async def _anew(
        self,
        key: Key,
        scopes: Scopes,
        position: Position,
        scope: Scope,
        headers: dict[bytes, bytes],
        receive: Receive,
    ) -> Reply | None:
        if condition := headers.get(b"if-none-match", b""):  # the whole answer is worth keeping
            plain = [each for each in scope["headers"] if each[0] != b"if-none-match"]
            scope = {**scope, "headers": plain}
        making = self._making.setdefault(key, own := (time.monotonic(), asyncio.Event()))
        try:
            reply = await self._bridge.respond(scope, receive)
            entry = reply and self.cache.keep(key, reply, position, scopes)
        finally:
            if making is own:
                del self._making[key]
                own[1].set()
        traffic.cache_bytes = self.cache.size
        if entry:
            return await as_wanted(entry, headers)
        if reply and reply.status == 200 and (judged := conditional(reply, condition)) is not reply:
            if reply.body_file:
                reply.body_file.close()
            return judged
        return reply


async def _short_body(scope: Scope, receive: Receive) -> tuple[bytes | None, Receive]:
    """None for a long one. Either way, it can be received again."""
    if scope["method"] == "GET":
        return b"", receive
    messages: list[MutableMapping[str, Any]] = []
    body = b""

    async def again() -> MutableMapping[str, Any]:
        return messages.pop(0) if messages else await receive()

    try:
        async with asyncio.timeout(BODY_PAUSE_SECONDS):
            while len(body) <= _LONGEST_QUESTION:
                messages.append(message := await receive())
                body += message.get("body", b"")
                if not message.get("more_body"):
                    is_whole = message["type"] == "http.request" and len(body) <= _LONGEST_QUESTION
                    return body if is_whole else None, again
    except TimeoutError:
        messages = [{"type": "http.disconnect"}]
    return None, again
