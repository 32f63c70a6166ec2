"""The MCP SDK's own client."""

import asyncio
from concurrent.futures import ThreadPoolExecutor


class Agent:
    def __init__(self, url, token=None):
        self.url, self.headers = f"{url}/mcp", {"Authorization": f"Bearer {token}"} if token else {}

    def tools(self):
        return self._with_client(lambda client: client.list_tools()).tools

    def call(self, name, **arguments):
        """The structured result, which the SDK checks against the tool's schema; or the error."""
        result = self._with_client(lambda client: client.call_tool(f"ggui_{name}", arguments))
        return result.content[0].text if result.is_error else result.structured_content

    def _with_client(self, use):
        # It takes seconds, which every test process would pay.
        import httpx2
        from mcp import Client
        from mcp.client.streamable_http import streamable_http_client

        async def session():
            http = httpx2.AsyncClient(headers=self.headers, trust_env=False, timeout=60)
            async with http, Client(streamable_http_client(self.url, http_client=http)) as client:
                return await use(client)

        with ThreadPoolExecutor(1) as thread:  # Playwright may have an event loop in this one
            return thread.submit(asyncio.run, session()).result()
