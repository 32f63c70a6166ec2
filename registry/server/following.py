"""Follows the journal, so that a web process knows which cached answers are still valid.

Every change is in the journal, so no process has to notify another.
"""

import asyncio
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

from django.db import Error, close_old_connections

from registry.journal.news import Dependency, News, news_after
from registry.models.journal import Position

JOURNAL_SECONDS = 0.1  # the cache answers only if the journal was read this recently
_MOST_REMEMBERED = 100_000


class JournalFollower:
    def __init__(self) -> None:
        self.position = Position(0, 0)
        self.looked_at = 0.0
        self._seen: int | None = None
        self._outdated_at: dict[Dependency, int] = {}  # the journal's end when that was noticed
        self._all_outdated_at = 0
        self._thread = ThreadPoolExecutor(1, "journal")  # so it never waits behind a request
        self._doubted_at = 0.0
        self._looking: asyncio.Task[bool] | None = None

    def doubt(self) -> None:
        """Makes the next read check the journal, since its client may know of a change."""
        self._doubted_at = time.monotonic()

    async def catch_up(self) -> bool:
        """Reads the journal if that is due. Returns whether `position` can be relied on."""
        oldest_allowed = max(time.monotonic() - JOURNAL_SECONDS, self._doubted_at)
        while self.looked_at < oldest_allowed:
            if self._looking is None:
                self._looking = asyncio.create_task(self._look())
            if not await asyncio.shield(self._looking):
                return False
        return True

    def is_outdated(
        self, depends_on: Iterable[Dependency] | None, made_at: int, position: Position
    ) -> bool:
        """Whether something cached at the journal id `made_at` is stale for a reader at `position`.

        If `depends_on` is None, any later entry makes it stale.
        """
        if made_at < self._all_outdated_at:
            return True
        if position.last <= made_at:
            return False
        if depends_on is None:
            return True
        return any(self._outdated_at.get(dependency, 0) > made_at for dependency in depends_on)

    async def _look(self) -> bool:
        begun = time.monotonic()
        try:
            news = await asyncio.get_running_loop().run_in_executor(self._thread, self._read_news)
        except Error:
            return False
        finally:
            self._looking = None
        self._note(news)
        self.looked_at = begun
        return True

    def _read_news(self) -> News:
        close_old_connections()
        try:
            return news_after(self._seen)
        finally:
            close_old_connections()

    def _note(self, news: News) -> None:
        if news.end < self.position.last:
            # Entries were lost, and their ids may be used again. Nothing is kept until past them.
            self._all_outdated_at = max(self._all_outdated_at, self.position.last + 1)
        if news.outdates_everything or len(self._outdated_at) > _MOST_REMEMBERED:
            self._all_outdated_at = max(self._all_outdated_at, news.end)
            self._outdated_at.clear()
        else:
            self._outdated_at.update(dict.fromkeys(news.outdated, news.end))
        self._seen = news.end
        self.position = Position(news.end, news.end)
