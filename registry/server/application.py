"""The ASGI application: what happens around Django, and what runs between requests."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.db import Error

from conformance.errors import Code, Refusal
from registry.api.policies import RoutePolicy
from registry.api.urls import is_api_route
from registry.backends.request_log import id_for, log_request, request_id
from registry.backends.schema import require_own_schema
from registry.marketplaces.git_upkeep import tidy_git_cache
from registry.models.downloads import add_downloads
from registry.models.fetches import add_fetches
from registry.models.machine import note_check_ins
from registry.server.bridge import Bridge
from registry.server.download_counter import FLUSH_SECONDS, DownloadCounter
from registry.server.reading import Reader
from registry.server.replies import Receive, Reply, Scope, Send
from registry.server.routing import policy_of
from registry.upkeep.metrics import traffic

_logger = logging.getLogger(__name__)

_SCHEMA_SECONDS = 1
_TIDY_SECONDS = 10
_NOT_FOR_THE_CACHE = frozenset((b"if-match", b"if-modified-since", b"if-unmodified-since"))


def _is_a_read(method: str, policy: RoutePolicy) -> bool:
    return method == "GET" or (method == "POST" and policy.post_is_a_read)


async def _repeat(chore: Callable[[], Awaitable[None]], seconds: float) -> None:
    while True:
        with suppress(Error):  # requests report that the database is failing
            await chore()
        await asyncio.sleep(seconds)


class Application:
    def __init__(self) -> None:
        self._bridge = Bridge()
        self._reader = Reader(self._bridge)
        self._downloads = DownloadCounter(self._bridge.in_thread)
        self._private_downloads = DownloadCounter(
            self._bridge.in_thread, partial(add_downloads, are_public=False)
        )
        self._fetches = DownloadCounter(self._bridge.in_thread, add_fetches)
        self._check_ins = DownloadCounter(self._bridge.in_thread, note_check_ins)
        self._logs_reads = settings.GGUI_LOG_REQUESTS == "all"
        self._mcp: Any = None
        self._is_outdated = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._run_lifespan(receive, send)
            return
        begun = time.monotonic()
        route = self._bridge.route_of(scope)
        headers: dict[bytes, bytes] = dict(scope["headers"])
        own_id = id_for(headers.get(b"x-request-id"))
        request_id.set(own_id.decode())
        if self._is_outdated:
            problem = "this server is of an earlier release than its database; try again soon"
            refusal = Reply.refusing(Refusal(Code.UNAVAILABLE, problem))
            await refusal.send(send, (b"x-request-id", own_id))
            return
        if route in ("/mcp", "/mcp/"):
            mcp = await self._mcp_endpoint()
            await mcp(scope, receive, send)
            return
        policy = policy_of(route)
        reply = await self._reply(scope, route, policy, headers, receive)
        if reply is None:
            return
        method = scope["method"]
        seconds = time.monotonic() - begun
        if method == "GET":
            if reply.download_of and reply.status == 200:
                counter = self._private_downloads if reply.is_private else self._downloads
                counter.counts[reply.download_of] += 1
            # Each clone and each check for updates has exactly one successful GET.
            if reply.sharing and reply.sharing.marketplace and reply.status < 400:
                account_id = self._reader.tokens.account_of(headers.get(b"authorization", b""))
                self._fetches.counts[reply.sharing.marketplace, account_id] += 1
        if reply.check_in_of:
            self._check_ins.counts[reply.check_in_of] += 1
        if reply.use_of_token:
            self._reader.tokens.note_use_later(reply.use_of_token)
        traffic.add(reply.status, seconds)
        only_reads = _is_a_read(method, policy) or method == "HEAD" or policy.announces_nothing
        if self._logs_reads or reply.status >= 500 or not only_reads:
            log_request(method, route, reply.status, seconds, is_api=is_api_route(route))
        await reply.send(send, (b"x-request-id", own_id))

    async def _reply(
        self,
        scope: Scope,
        route: str,
        policy: RoutePolicy,
        headers: dict[bytes, bytes],
        receive: Receive,
    ) -> Reply | None:
        if not _is_a_read(scope["method"], policy) or policy.reports_changes:
            reply = await self._bridge.respond(scope, receive)
            if not policy.announces_nothing:
                self._reader.cache.doubt()
            return reply
        may_be_cached = is_api_route(route) and not policy.is_liveness_check
        if may_be_cached and _NOT_FOR_THE_CACHE.isdisjoint(headers):
            return await self._reader.reply(scope, route, headers, receive)
        return await self._bridge.respond(scope, receive)

    async def _mcp_endpoint(self) -> Any:
        """The SDK and the model take a second and 100 MB, which many registries never need."""
        if self._mcp is None:
            module = await asyncio.to_thread(import_module, "registry.server.mcp_endpoint")
            if self._mcp is None:  # another request may have made it during the import
                self._mcp = module.McpEndpoint(self._bridge.in_thread)
        return self._mcp

    async def _run_lifespan(self, receive: Receive, send: Send) -> None:
        await receive()
        chores = [
            asyncio.create_task(_repeat(self._flush, FLUSH_SECONDS)),
            asyncio.create_task(_repeat(self._check_schema, _SCHEMA_SECONDS)),
            asyncio.create_task(_repeat(self._tidy, _TIDY_SECONDS)),
        ]
        await send({"type": "lifespan.startup.complete"})
        await receive()
        for chore in chores:
            chore.cancel()
        await self._flush()
        await send({"type": "lifespan.shutdown.complete"})

    async def _check_schema(self) -> None:
        """A later release has rules that this one does not know, such as who may read what."""
        try:
            await self._bridge.in_thread(require_own_schema)
        except ImproperlyConfigured as error:
            if not self._is_outdated:
                _logger.error("this process has stopped serving: %s", error)
            self._is_outdated = True
        else:
            self._is_outdated = False

    async def _tidy(self) -> None:
        if not self._is_outdated:
            await self._bridge.in_thread(tidy_git_cache)

    async def _flush(self) -> None:
        await self._downloads.flush()
        await self._private_downloads.flush()
        await self._fetches.flush()
        await self._check_ins.flush()
        await self._reader.tokens.flush()
