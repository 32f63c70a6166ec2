"""Keeps the API's answers, each with the right that it needs, while the journal says they hold.

Every change is in the journal, so no process has to tell another of one.
"""

import asyncio
import time
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from django.db import Error, close_old_connections

from registry.api.marks import Sharing
from registry.models.journal import Position, position_after
from registry.server import compression
from registry.server.replies import Reply

JOURNAL_SECONDS = 0.1  # no answer is given on an older look at the journal
LONGEST_LIFE_SECONDS = 300  # for what was changed behind the journal's back
_PROVISIONAL_SECONDS = 0.5
ENTRY_OVERHEAD = 2000

Scopes = frozenset[int]
# The route, the rest of the question, and whether a token was sent, or else what it reads.
Key = tuple[str, bytes, bool | Scopes]


@dataclass(slots=True)
class Entry:
    reply: Reply
    sharing: Sharing
    made_at: Position
    kept_at: float
    expires: float
    size: int
    is_compressible: bool
    compressed: Reply | None = None
    compressing: "asyncio.Future[bytes] | None" = None


class ReadCache:
    def __init__(self, most_bytes: int) -> None:
        self.size = 0
        self.position = Position(0, 0)
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Key, Entry] = OrderedDict()
        self._thread = ThreadPoolExecutor(1, "journal")  # never behind slow requests
        self._looked_at = self._doubted_at = 0.0
        self._looking: asyncio.Task[bool] | None = None

    def doubt(self) -> None:
        """A client may know of a change, and has to see it in its next read."""
        self._doubted_at = time.monotonic()

    async def catch_up(self) -> bool:
        """Whether `position` can be relied on."""
        needed = max(time.monotonic() - JOURNAL_SECONDS, self._doubted_at)
        while self._looked_at < needed:
            self._looking = self._looking or asyncio.create_task(self._look())
            if not await asyncio.shield(self._looking):
                return False
        return True

    async def find(self, key: Key, if_none_match: bytes) -> Reply | None:
        """For a caller who is in no scope."""
        entry = await self.catch_up() and await self.entry(key, frozenset(), self.position)
        return conditional(entry.reply, if_none_match) if entry else None

    async def entry(self, key: Key, scopes: Scopes, position: Position) -> Entry | None:
        """What a reader of those scopes may have, unless the journal has outdated it by then."""
        entry = self._entries.get(key)
        if key[2] and (entry is None or entry.sharing.varies_by_scopes):
            entry = self._entries.get(key := (key[0], key[1], scopes))
            if entry and self._looked_at < entry.kept_at:
                # Whoever it was made for may have joined a scope just then.
                self.doubt()
                entry, position = entry if await self.catch_up() else None, self.position
        if entry is None or entry.expires < time.monotonic():
            return None
        sharing = entry.sharing
        news = position.last_but_publishes if sharing.outlives_publishes else position.last
        # What was given with no token, as for a grant, needs none.
        if news > entry.made_at.last or (
            key[2] and sharing.needs_scope and sharing.needs_scope not in scopes
        ):
            return None
        if key in self._entries:
            self._entries.move_to_end(key)
        return entry

    def keep(
        self, key: Key, reply: Reply, made_at: Position, scopes: Scopes = frozenset()
    ) -> Entry | None:
        """`made_at` is the position from before the answer was begun, and `scopes` its caller's."""
        size = len(reply.body) + len(key[1]) + ENTRY_OVERHEAD
        is_a_challenge = reply.status == 401 and not key[2]
        if (
            not (reply.status == 200 or is_a_challenge)
            or not reply.sharing
            or reply.body_file
            or size > self._most_bytes / 8
        ):
            return None
        if key[2] and reply.sharing.varies_by_scopes:
            key = (key[0], key[1], scopes)
        now, is_compressible = time.monotonic(), compression.is_compressible(reply)
        life = _PROVISIONAL_SECONDS if reply.is_provisional else LONGEST_LIFE_SECONDS
        kept = compression.varying(reply) if is_compressible else reply
        size += len(reply.body) // 3 if is_compressible else 0
        entry = Entry(kept, reply.sharing, made_at, now, now + life, size, is_compressible)
        if replaced := self._entries.pop(key, None):
            self.size -= replaced.size
            if replaced.compressing and replaced.reply.body == reply.body:
                entry.compressing = replaced.compressing
        self._entries[key] = entry
        self.size += size
        while self.size > self._most_bytes:
            self.size -= self._entries.popitem(last=False)[1].size
        return entry

    async def _look(self) -> bool:
        begun = time.monotonic()
        try:
            loop = asyncio.get_running_loop()
            self.position = await loop.run_in_executor(self._thread, self._read_position)
        except Error:
            return False
        finally:
            self._looking = None
        self._looked_at = begun
        return True

    def _read_position(self) -> Position:
        close_old_connections()
        try:
            return position_after(self.position)
        finally:
            close_old_connections()


async def as_wanted(entry: Entry, headers: dict[bytes, bytes]) -> Reply:
    reply = entry.reply
    if entry.is_compressible and compression.takes_gzip(headers.get(b"accept-encoding", b"")):
        if not entry.compressed:
            loop = asyncio.get_running_loop()
            entry.compressing = entry.compressing or loop.run_in_executor(
                None, compression.compress, reply.body
            )
            entry.compressed = compression.encoded(reply, await asyncio.shield(entry.compressing))
        reply = entry.compressed
    return conditional(reply, headers.get(b"if-none-match", b""))


def conditional(reply: Reply, if_none_match: bytes) -> Reply:
    if not if_none_match or not (etag := dict(reply.headers).get(b"etag")):
        return reply
    known = compression.plain_etags(if_none_match)
    if known.strip() != b"*" and compression.plain_etags(etag) not in known:
        return reply
    headers = [each for each in reply.headers if not each[0].startswith(b"content-")]
    return Reply(304, headers, b"", sharing=reply.sharing)
