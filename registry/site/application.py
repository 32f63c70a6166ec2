"""The ASGI application: what happens around Django, and what runs between requests."""

import asyncio
from importlib import import_module
from typing import Any

from registry.site.bridge import Bridge
from registry.site.download_counter import DownloadCounter
from registry.site.replies import Receive, Scope, Send


class Application:
    def __init__(self) -> None:
        self._bridge = Bridge()
        self._downloads = DownloadCounter(self._bridge.in_thread)
        self._mcp: Any = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._live(receive, send)
        elif self._bridge.route_of(scope).rstrip("/") == "/mcp":
            await (await self._mcp_endpoint())(scope, receive, send)
        elif reply := await self._bridge.respond(scope, receive):
            if reply.download_of and reply.status == 200 and scope["method"] == "GET":
                self._downloads.counts[reply.download_of] += 1
            await reply.send(send)

    async def _mcp_endpoint(self) -> Any:
        """The SDK and the model take a second and 100 MB, which many registries never need."""
        if self._mcp is None:
            module = await asyncio.to_thread(import_module, "registry.mcp.server")
            self._mcp = self._mcp or module.McpEndpoint(self._bridge.in_thread)
        return self._mcp

    async def _live(self, receive: Receive, send: Send) -> None:
        await receive()
        flushing = asyncio.create_task(self._downloads.keep_flushing())
        await send({"type": "lifespan.startup.complete"})
        await receive()
        flushing.cancel()
        await self._downloads.flush()
        await send({"type": "lifespan.shutdown.complete"})
