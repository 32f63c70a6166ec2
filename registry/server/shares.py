"""Gives each kind of costly request a share of the threads, and limits each visitor's part."""

import asyncio
from collections.abc import AsyncIterator, Hashable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, nullcontext
from weakref import WeakValueDictionary

from conformance.errors import Code, Refusal
from registry.api.policies import Cost
from registry.api.urls import is_api_route
from registry.server.routing import policy_of

_LONGEST_WAIT_SECONDS = 20


class _Share:
    def __init__(self, threads: int, for_one_visitor: int) -> None:
        self._free = asyncio.Semaphore(threads)
        self._for_one_visitor = for_one_visitor
        self._visitors: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def taken_by(self, visitor: Hashable) -> AsyncIterator[None]:
        own = self._visitors.setdefault(visitor, asyncio.Semaphore(self._for_one_visitor))
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                    await held.enter_async_context(own)
                    await held.enter_async_context(self._free)
            except TimeoutError:
                raise Refusal(Code.UNAVAILABLE, "the registry is busy; try again soon") from None
            yield


class Shares:
    """Together they leave four of WEB_THREADS to the API's reads."""

    def __init__(self) -> None:
        self._unpacking = _Share(threads=2, for_one_visitor=1)
        self._pages = _Share(threads=3, for_one_visitor=2)
        self._folders = _Share(threads=3, for_one_visitor=2)
        self._changes = _Share(threads=4, for_one_visitor=3)

    def of(
        self, method: str, route: str, address: str, credential: bytes | None
    ) -> AbstractAsyncContextManager[None]:
        cost = policy_of(route).cost
        if cost is Cost.SENDS_A_FOLDER:
            return self._folders.taken_by(credential or address)
        if method not in ("GET", "HEAD"):  # these may wait for the write lock
            return self._changes.taken_by(credential or address)
        if is_api_route(route):
            return nullcontext()
        if cost is Cost.UNPACKS_A_VERSION:
            return self._unpacking.taken_by(address)
        return self._pages.taken_by(address)
