"""Downloads are counted in memory and written in batches. A killed process loses one batch."""

import logging
from collections import Counter
from collections.abc import Callable
from typing import Any

from django.db import Error

from registry.models.downloads import add_downloads
from registry.server.waiting import InThread

logger = logging.getLogger(__name__)

FLUSH_SECONDS = 3


class DownloadCounter:
    def __init__(self, in_thread: InThread, save: Callable[[Any], None] = add_downloads) -> None:
        self._in_thread, self._save = in_thread, save
        self.counts: Counter[Any] = Counter()

    async def flush(self) -> None:
        batch, self.counts = self.counts, Counter()
        if not batch:
            return
        try:
            await self._in_thread(self._save, batch)
        except Error as error:
            logger.warning("could not save download counts yet: %s", error)
            self.counts.update(batch)
