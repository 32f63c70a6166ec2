"""Keeps the API's answers, each with the right that it needs, until an event concerns them."""

import asyncio
import time
from collections import OrderedDict
from dataclasses import dataclass

from accounts.database.events import Topic
from registry.api.marks import Sharing
from registry.journal.news import Dependency
from registry.models.journal import Position
from registry.server import compression
from registry.server.following import JournalFollower
from registry.server.replies import Reply

LONGEST_LIFE_SECONDS = 300  # for what was changed without an event, as by hand in SQL
_PROVISIONAL_SECONDS = 0.5
ENTRY_OVERHEAD = 2000

Scopes = frozenset[int]
# The route, the rest of the request, and its audience. The audience is False with no token, True
# with any token, or else the scopes of those whom an answer that varies by scopes is for.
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
    depends_on: tuple[Dependency, ...] | None = None


class ReadCache:
    def __init__(self, most_bytes: int) -> None:
        self.size = 0
        self.journal = JournalFollower()
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Key, Entry] = OrderedDict()

    @property
    def position(self) -> Position:
        return self.journal.position

    def doubt(self) -> None:
        self.journal.doubt()

    async def entry(
        self, key: Key, scopes: Scopes, position: Position, *, may_lack_newest: bool = False
    ) -> Entry | None:
        """What a reader of those scopes may have, unless the journal has outdated it by then.

        With `may_lack_newest`, a marketplace's answer outlives the publishes in its entries.
        """
        route, question, has_token = key
        entry = self._entries.get(key)
        if has_token and (entry is None or entry.sharing.varies_by_scopes):
            key = (route, question, scopes)
            entry = self._entries.get(key)
            if entry and self.journal.looked_at < entry.kept_at:
                # Whoever it was made for may have joined a scope just then.
                self.journal.doubt()
                if not await self.journal.catch_up():
                    return None
                position = self.journal.position
        if entry is None or entry.expires < time.monotonic():
            return None
        depends_on = entry.depends_on
        if may_lack_newest and depends_on:
            depends_on = tuple(each for each in depends_on if each[0] != Topic.HOLDERS_NEWEST)
        if self.journal.is_outdated(depends_on, entry.made_at.last, position):
            return None
        # What was given with no token, as for a grant, needs none.
        needed_scope = entry.sharing.needs_scope
        if has_token and needed_scope and needed_scope not in scopes:
            return None
        if key in self._entries:
            self._entries.move_to_end(key)
        return entry

    def keep(
        self,
        key: Key,
        reply: Reply,
        made_at: Position,
        scopes: Scopes = frozenset(),
        rights_depend_on: tuple[Dependency, ...] = (),
    ) -> Entry | None:
        """`made_at` is the position from before the answer was begun. The rest is its caller's."""
        route, question, has_token = key
        size = len(reply.body) + len(question) + ENTRY_OVERHEAD
        is_a_challenge = reply.status == 401 and not has_token
        if reply.status != 200 and not is_a_challenge:
            return None
        if not reply.sharing or reply.body_file or size > self._most_bytes / 8:
            return None
        depends_on = reply.depends_on
        if has_token and reply.sharing.varies_by_scopes:
            key = (route, question, scopes)
            if depends_on is not None:
                # Django may have answered for other scopes, if the caller's have just changed.
                depends_on += rights_depend_on
        is_compressible = compression.is_compressible(reply)
        if is_compressible:
            size += len(reply.body) // 3  # for the compressed copy
        now = time.monotonic()
        entry = Entry(
            reply=compression.varying(reply) if is_compressible else reply,
            sharing=reply.sharing,
            made_at=made_at,
            kept_at=now,
            expires=now + (_PROVISIONAL_SECONDS if reply.is_provisional else LONGEST_LIFE_SECONDS),
            size=size,
            is_compressible=is_compressible,
            depends_on=depends_on,
        )
        self._store(key, entry)
        return entry

    def _store(self, key: Key, entry: Entry) -> None:
        if replaced := self._entries.pop(key, None):
            self.size -= replaced.size
            if replaced.compressing and replaced.reply.body == entry.reply.body:
                entry.compressing = replaced.compressing
        self._entries[key] = entry
        self.size += entry.size
        while self.size > self._most_bytes:
            _, oldest = self._entries.popitem(last=False)
            self.size -= oldest.size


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
