"""Runs only a few quick reads at once, so that they do not contend for Python's interpreter lock.

SQLite's driver gives that lock up for every row. With eight threads at work it then changes
hands two hundred times in one search, which costs more than the search does.
"""

import asyncio
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

LONGEST_TURN_SECONDS = 0.01  # a slower read goes on beside the next ones


class Turns:
    def __init__(self, at_once: int) -> None:
        self._free = asyncio.Semaphore(at_once)

    async def take(self, start: Callable[[], "asyncio.Future[Result]"]) -> Result:
        async with self._free:
            work = start()
            await asyncio.wait([work], timeout=LONGEST_TURN_SECONDS)
        return await work
