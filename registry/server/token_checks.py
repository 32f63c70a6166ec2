"""Whether a token holds, for requests that the read cache can answer."""

import asyncio

from django.db import Error

from accounts.tokens import authenticate_header
from conformance.errors import Refusal
from registry.server.waiting import InThread


class TokenChecks:
    """No verdict is kept. Requests with one token share a query that begins after they came."""

    def __init__(self, in_thread: InThread) -> None:
        self._in_thread = in_thread
        self._next: dict[bytes, asyncio.Task[bool]] = {}
        self._under_way: dict[bytes, asyncio.Task[bool]] = {}

    async def is_valid(self, credential: bytes) -> bool:
        if credential not in self._next:
            self._next[credential] = asyncio.create_task(self._ask(credential))
        return await asyncio.shield(self._next[credential])

    async def _ask(self, credential: bytes) -> bool:
        if earlier := self._under_way.get(credential):
            await asyncio.wait([earlier])
        self._under_way[credential] = self._next.pop(credential)
        try:
            await self._in_thread(authenticate_header, credential.decode("latin-1"))
        except (Refusal, Error):
            return False  # Django will say why
        finally:
            del self._under_way[credential]
        return True
