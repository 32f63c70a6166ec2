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
_FOR_ONE_MARKETPLACE = 2


@asynccontextmanager
async def _holding(*semaphores: asyncio.Semaphore, seconds: float) -> AsyncIterator[None]:
    async with AsyncExitStack() as held:
        try:
            async with asyncio.timeout(seconds):
                for semaphore in semaphores:
                    await held.enter_async_context(semaphore)
        except TimeoutError:
            raise Refusal(Code.UNAVAILABLE, "the registry is busy; try again soon") from None
        yield


class _Share:
    def __init__(
        self, threads: int, for_one_visitor: int, wait_seconds: float | None = None
    ) -> None:
        self._free = asyncio.Semaphore(threads)
        self._for_one_visitor = for_one_visitor
        self._wait_seconds = wait_seconds or _LONGEST_WAIT_SECONDS
        self._visitors: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()

    def taken_by(
        self, visitor: Hashable, *first: asyncio.Semaphore
    ) -> AbstractAsyncContextManager[None]:
        own = self._visitors.setdefault(visitor, asyncio.Semaphore(self._for_one_visitor))
        return _holding(*first, own, self._free, seconds=self._wait_seconds)


class Shares:
    """Together they leave four of WEB_THREADS to the API's reads."""

    def __init__(self) -> None:
        self._unpacking = _Share(threads=2, for_one_visitor=1)
        self._pages = _Share(threads=3, for_one_visitor=2)
        self._folders = _Share(threads=3, for_one_visitor=2)
        self._changes = _Share(threads=4, for_one_visitor=3)
        # A rebuild can take a while, and those who wait for it must hold up no other marketplace.
        self._git = _Share(threads=6, for_one_visitor=4, wait_seconds=120)
        self._marketplaces: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    def of(
        self, method: str, route: str, address: str, credential: bytes | None
    ) -> AbstractAsyncContextManager[None]:
        cost = policy_of(route).cost
        if cost is Cost.RUNS_GIT:
            name = route.split("/")[2].removesuffix(".git")
            turn = self._marketplaces.setdefault(name, asyncio.Semaphore(_FOR_ONE_MARKETPLACE))
            return self._git.taken_by(credential or address, turn)
        if cost is Cost.SENDS_A_FOLDER:
            return self._folders.taken_by(credential or address)
        if method not in ("GET", "HEAD"):  # these may wait for the write lock
            return self._changes.taken_by(credential or address)
        if is_api_route(route):
            return nullcontext()
        if cost is Cost.UNPACKS_A_VERSION:
            return self._unpacking.taken_by(address)
        return self._pages.taken_by(address)
