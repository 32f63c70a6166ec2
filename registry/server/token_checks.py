"""The rights of a credential, kept until an event concerns its account."""

import asyncio
import math
import time
from collections import OrderedDict
from contextlib import suppress
from typing import NamedTuple

from django.db import Error

from accounts.permissions import readable_scope_ids
from accounts.standing import vouched_until
from accounts.tokens import caller_of_header, is_use_to_be_noted, note_use
from conformance.errors import Refusal
from registry.journal.news import Dependency, rights_of
from registry.models.journal import Position
from registry.server.following import JournalFollower
from registry.server.waiting import InThread

_MOST_CREDENTIALS = 20_000
_LONGEST_LIFE_SECONDS = 300  # for what was changed without an event, as by hand in SQL


class Rights(NamedTuple):
    scopes: frozenset[int]  # whose private artifacts it reads
    made_at: int  # the journal's last entry before they were looked up
    ends_at: float  # when the credential stops working, by the wall clock
    expires: float  # when this cached copy does, by the monotonic clock
    account_id: int

    @property
    def depends_on(self) -> tuple[Dependency, ...]:
        return rights_of(self.account_id)


class TokenChecks:
    def __init__(self, in_thread: InThread, journal: JournalFollower | None = None) -> None:
        """With no journal to follow, any event outdates what is kept."""
        self._journal = journal
        self._in_thread = in_thread
        self._known: OrderedDict[bytes, Rights] = OrderedDict()
        self._under_way: dict[bytes, asyncio.Task[None]] = {}
        self._used: set[int] = set()

    def known(self, credential: bytes, position: Position) -> Rights | None:
        rights = self._known.get(credential)
        if rights is None or time.time() >= rights.ends_at or time.monotonic() >= rights.expires:
            return None
        if self._journal:
            is_outdated = self._journal.is_outdated(rights.depends_on, rights.made_at, position)
        else:
            is_outdated = position.last > rights.made_at
        return None if is_outdated else rights

    def account_of(self, credential: bytes) -> int:
        """For counting only. It is 0 if the credential is not known."""
        rights = self._known.get(credential)
        return rights.account_id if rights else 0

    async def look_up(self, credential: bytes, position: Position) -> Rights | None:
        """None leaves the request to Django, which says what is wrong, if anything is."""
        if credential not in self._under_way:
            self._under_way[credential] = asyncio.create_task(self._refresh(credential, position))
        await asyncio.shield(self._under_way[credential])
        return self.known(credential, position)

    async def is_valid(self, credential: bytes) -> bool:
        """Asks the database, and ignores what is cached."""
        return await self._in_thread(self._read, credential, 0) is not None

    def note_use_later(self, token_id: int) -> None:
        self._used.add(token_id)

    async def flush(self) -> None:
        """Notes in one write which tokens were used, so that no read waits for the lock."""
        used, self._used = self._used, set()
        if used:
            with suppress(Error):
                await self._in_thread(note_use, used)

    async def _refresh(self, credential: bytes, position: Position) -> None:
        try:
            rights = await self._in_thread(self._read, credential, position.last)
        finally:
            del self._under_way[credential]
        self._known.pop(credential, None)
        if rights:
            self._known[credential] = rights
        if len(self._known) > _MOST_CREDENTIALS:
            self._known.popitem(last=False)

    def _read(self, credential: bytes, made_at: int) -> Rights | None:
        with suppress(Refusal, Error):
            caller = caller_of_header(credential.decode("latin-1"), or_basic=True)
            assert caller.token
            if is_use_to_be_noted(caller.token):
                self._used.add(caller.token.pk)
            deadlines = (caller.token.ends_at, vouched_until(caller.account))
            timestamps = [deadline.timestamp() for deadline in deadlines if deadline]
            return Rights(
                scopes=readable_scope_ids(caller),
                made_at=made_at,
                ends_at=min(timestamps, default=math.inf),
                expires=time.monotonic() + _LONGEST_LIFE_SECONDS,
                account_id=caller.account.pk,
            )
        return None
