"""Lets a response wait for a worker's verdict without holding a thread."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Hashable
from typing import Any

from django.db import Error

from registry.api.marks import Ready, Wait

logger = logging.getLogger(__name__)

InThread = Callable[..., Awaitable[Any]]

SHORTEST_PAUSE = 0.005
LONGEST_PAUSE = 0.1
POLLS_A_WAIT = 8


class WaitingRoom:
    """However many requests wait, one query at a time polls for all of them."""

    def __init__(self, in_thread: InThread) -> None:
        self._in_thread = in_thread
        self._waiting: dict[Ready, dict[Hashable, asyncio.Event]] = {}
        self._pollers: set[asyncio.Task[None]] = set()
        self._pause = SHORTEST_PAUSE
        self._usual_wait = 0.0

    async def answer(self, wait: Wait) -> tuple[int, bytes] | None:
        if wait.ready not in self._waiting:
            self._waiting[wait.ready] = {}
            poller = asyncio.create_task(self._poll(wait.ready))
            self._pollers.add(poller)
            poller.add_done_callback(self._pollers.discard)
        events = self._waiting[wait.ready]
        events[wait.key] = event = asyncio.Event()
        # On a busy machine, asking more often would only slow the workers.
        self._pause = max(self._usual_wait / POLLS_A_WAIT, SHORTEST_PAUSE)
        begun = time.monotonic()
        try:
            await asyncio.wait_for(event.wait(), wait.seconds)
            waited = min(time.monotonic() - begun, LONGEST_PAUSE * POLLS_A_WAIT)
            self._usual_wait += (waited - self._usual_wait) / 8  # a moving average
            answer: tuple[int, bytes] = await self._in_thread(wait.answer)
        except (TimeoutError, Error):
            return None
        finally:
            del events[wait.key]
        return answer

    async def _poll(self, ready: Ready) -> None:
        events = self._waiting[ready]
        try:
            while events:
                await asyncio.sleep(self._pause)
                self._pause = min(self._pause * 1.25, LONGEST_PAUSE)
                try:
                    keys = await self._in_thread(ready, list(events))
                except Error as error:
                    logger.warning("could not ask for verdicts: %s", error)
                    await asyncio.sleep(1)
                    continue
                for key in events.keys() & keys:
                    events[key].set()
        finally:
            del self._waiting[ready]
