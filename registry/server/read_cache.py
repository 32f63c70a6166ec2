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
# The route, the query (for git, with its headers and body), and the audience. The audience is False
# with no token and True with any token. For an answer that varies by scopes, it is the scopes that
# the caller reads.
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
        """The cached answer for a reader of those scopes, unless it is outdated at `position`.

        With `may_lack_newest`, a marketplace's answer outlives the publishes in its entries.
        """
        route, query, has_token = key
        entry = self._entries.get(key)
        if has_token and (entry is None or entry.sharing.varies_by_scopes):
            key = (route, query, scopes)
            entry = self._entries.get(key)
            # Whoever it was made for may have joined a scope just then, so it is judged by a
            # reading of the journal that began after it was kept.
            if entry and self.journal.looked_at < entry.kept_at:
                self.journal.doubt()
                if not await self.journal.catch_up():
                    return None
            position = self.journal.position
        if entry is None or entry.expires < time.monotonic():
            return None
        depends_on = entry.depends_on
        if may_lack_newest and depends_on:
            depends_on = tuple(
                (topic, row_id) for topic, row_id in depends_on if topic != Topic.HOLDERS_NEWEST
            )
        if self.journal.is_outdated(depends_on, entry.made_at.last, position):
            return None
        # An answer that was given without a token, as for a grant, needs no scope.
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
        """Caches the reply, if it may be cached.

        `made_at` is the journal's position from before Django began the answer. `scopes` and
        `rights_depend_on` describe the caller that it was made for.
        """
        route, query, has_token = key
        size = len(reply.body) + len(query) + ENTRY_OVERHEAD
        is_a_challenge = reply.status == 401 and not has_token
        if reply.status != 200 and not is_a_challenge:
            return None
        if not reply.sharing or reply.body_file or size > self._most_bytes / 8:
            return None
        depends_on = reply.depends_on
        if has_token and reply.sharing.varies_by_scopes:
            key = (route, query, scopes)
            if depends_on is not None:
                # Django may have answered for other scopes, if the caller's have just changed.
                depends_on += rights_depend_on
        is_compressible = compression.is_compressible(reply)
        if is_compressible:
            size += len(reply.body) // 3  # for the compressed copy
        now = time.monotonic()
        lifetime = _PROVISIONAL_SECONDS if reply.is_provisional else LONGEST_LIFE_SECONDS
        entry = Entry(
            reply=compression.varying(reply) if is_compressible else reply,
            sharing=reply.sharing,
            made_at=made_at,
            kept_at=now,
            expires=now + lifetime,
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
    """The entry's reply as the request's headers ask for it: plain, compressed or a 304."""
    reply = entry.reply
    if entry.is_compressible and compression.takes_gzip(headers.get(b"accept-encoding", b"")):
        if not entry.compressed:
            if entry.compressing is None:
                loop = asyncio.get_running_loop()
                entry.compressing = loop.run_in_executor(None, compression.compress, reply.body)
            entry.compressed = compression.encoded(reply, await asyncio.shield(entry.compressing))
        reply = entry.compressed
    return conditional(reply, headers.get(b"if-none-match", b""))


def conditional(reply: Reply, if_none_match: bytes) -> Reply:
    """A 304 if the client already has this reply, or else the reply itself."""
    if not if_none_match:
        return reply
    etag = dict(reply.headers).get(b"etag")
    if not etag:
        return reply
    client_etags = compression.plain_etags(if_none_match)
    if client_etags.strip() != b"*" and compression.plain_etags(etag) not in client_etags:
        return reply
    headers = [(name, value) for name, value in reply.headers if not name.startswith(b"content-")]
    return Reply(304, headers, b"", sharing=reply.sharing)
