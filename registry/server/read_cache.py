"""Keeps the API's answers that anyone may have, for as long as the journal says they hold.

Every change is in the journal, so no process has to tell another of one.
"""

import asyncio
import time
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from django.db import Error, close_old_connections

from registry.models.journal import Position, position_after
from registry.server.replies import Reply

JOURNAL_SECONDS = 0.1  # no answer is given on an older look at the journal
LONGEST_LIFE_SECONDS = 300  # for what was changed behind the journal's back
_PROVISIONAL_SECONDS = 0.5
ENTRY_OVERHEAD = 2000

Key = tuple[str, bytes, bool]  # the route, the query string, and whether a token was sent


@dataclass(slots=True)
class _Entry:
    reply: Reply
    etag: bytes
    made_at: Position
    expires: float
    size: int


class ReadCache:
    def __init__(self, most_bytes: int) -> None:
        self.size = 0
        self.position = Position(0, 0)
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Key, _Entry] = OrderedDict()
        self._thread = ThreadPoolExecutor(1, "journal")  # never behind slow requests
        self._looked_at = self._doubted_at = 0.0
        self._looking: asyncio.Task[bool] | None = None

    def doubt(self) -> None:
        """A client may know of a change, and has to see it in its next read."""
        self._doubted_at = time.monotonic()

    async def find(self, key: Key, if_none_match: bytes) -> Reply | None:
        now = time.monotonic()
        needed = max(now - JOURNAL_SECONDS, self._doubted_at)
        while self._looked_at < needed:
            self._looking = self._looking or asyncio.create_task(self._look())
            if not await asyncio.shield(self._looking):
                return None
        entry = self._entries.get(key)
        if entry is None or entry.expires < now or self._is_outdated(entry):
            return None
        self._entries.move_to_end(key)
        if not if_none_match:
            return entry.reply
        # Django judges any condition but the plain one.
        return _not_modified(entry.reply) if if_none_match == entry.etag else None

    def keep(self, key: Key, reply: Reply, made_at: Position) -> None:
        """`made_at` is the position from before the answer was begun."""
        headers = dict(reply.headers)
        is_marked_public = headers.get(b"cache-control", b"").startswith(b"public")
        is_public = reply.of_public_version or (is_marked_public and not key[2])
        size = len(reply.body) + len(key[1]) + ENTRY_OVERHEAD
        if reply.status != 200 or not is_public or reply.body_file or size > self._most_bytes / 8:
            return
        if replaced := self._entries.pop(key, None):
            self.size -= replaced.size
        life = _PROVISIONAL_SECONDS if reply.is_provisional else LONGEST_LIFE_SECONDS
        expires = time.monotonic() + life
        self._entries[key] = _Entry(reply, headers.get(b"etag", b""), made_at, expires, size)
        self.size += size
        while self.size > self._most_bytes:
            self.size -= self._entries.popitem(last=False)[1].size

    def _is_outdated(self, entry: _Entry) -> bool:
        if entry.reply.of_public_version:
            return self.position.last_but_publishes > entry.made_at.last
        return self.position.last > entry.made_at.last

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


def _not_modified(reply: Reply) -> Reply:
    headers = [each for each in reply.headers if not each[0].startswith(b"content-")]
    return Reply(304, headers, b"")
