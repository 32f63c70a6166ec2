"""The tools on the official SDK: stateless streamable HTTP, with the API's tokens."""

import asyncio
import json
from importlib.metadata import version
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.db import Error, InterfaceError, OperationalError
from mcp import types
from mcp.server.lowlevel import Server
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from mcp.server.transport_security import TransportSecuritySettings
from pydantic import TypeAdapter

from accounts.permissions import ANONYMOUS, require_admitted
from accounts.tokens import authenticate_header
from conformance.errors import Code, Refusal
from conformance.limits import MIB
from conformance.shapes.validation import Invalid, validate
from registry.api.errors import outage
from registry.mcp.tools import TOOLS
from registry.models.blob import StorageFault
from registry.server.replies import Receive, Reply, Scope, Send
from registry.server.waiting import InThread

_LOOPBACK = ("127.0.0.1", "localhost", "[::1]")


class McpEndpoint:
    def __init__(self, in_thread: InThread) -> None:
        self._in_thread = in_thread
        server: Server[Any] = Server(
            "ggui-registry",
            version=version("ggui-registry"),
            on_list_tools=self._list,
            on_call_tool=self._call,
        )
        self._manager = StreamableHTTPSessionManager(
            server,
            json_response=True,
            stateless=True,
            security_settings=_security(),
            max_request_body_size=MIB,
        )
        self._started = asyncio.Event()
        self._running = asyncio.create_task(self._run())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        header = dict(scope["headers"]).get(b"authorization", b"").decode("latin-1")
        try:
            scope["caller"] = (
                await self._in_thread(authenticate_header, header) if header else ANONYMOUS
            )
            require_admitted(scope["caller"])
            if scope["method"] != "POST":  # with no sessions, a stream would never carry anything
                raise Refusal(Code.METHOD_NOT_ALLOWED, "MCP messages are sent here with POST")
        except Refusal as refusal:
            await Reply.refusing(refusal).send(send)
        except Error:
            await Reply.refusing(Refusal(Code.UNAVAILABLE, "the database is failing")).send(send)
        else:
            await self._started.wait()
            await self._manager.handle_request(scope, receive, send)

    async def _run(self) -> None:
        async with self._manager.run():
            self._started.set()
            await asyncio.Future()

    async def _list(self, context: Any, parameters: Any) -> types.ListToolsResult:
        return types.ListToolsResult(
            tools=[
                types.Tool(
                    name=name,
                    description=tool.description,
                    input_schema=tool.input.model_json_schema(),
                    output_schema=TypeAdapter(tool.output).json_schema(),
                    annotations=types.ToolAnnotations(read_only_hint=True),
                )
                for name, tool in TOOLS.items()
            ]
        )

    async def _call(self, context: Any, call: types.CallToolRequestParams) -> types.CallToolResult:
        tool = TOOLS.get(call.name)
        if tool is None:
            return _failure(f"there is no such tool; there are {', '.join(TOOLS)}")
        try:
            arguments = validate(tool.input, call.arguments or {})
            result = await self._in_thread(tool.run, context.request.scope["caller"], arguments)
        except (Invalid, Refusal) as error:
            return _failure(str(error))
        except (OperationalError, InterfaceError, StorageFault) as error:
            return _failure(str(outage(error)))
        # Half a surrogate pair in a manifest must not make the whole answer unsendable.
        text = json.dumps(result, ensure_ascii=False).encode(errors="replace").decode()
        return types.CallToolResult(
            content=[types.TextContent(text=text)], structured_content=json.loads(text)
        )


def _failure(message: str) -> types.CallToolResult:
    return types.CallToolResult(content=[types.TextContent(text=message)], is_error=True)


def _security() -> TransportSecuritySettings:
    """Guards against DNS rebinding, by which a web page reaches a registry on a private network."""
    public = urlsplit(settings.GGUI_PUBLIC_URL)
    port = f":{public.port}" if public.port else ""
    host = public.netloc.removesuffix(port)
    names = _LOOPBACK if host in _LOOPBACK else (host,)
    allowed_hosts = []
    for name in names:
        # Any port is allowed, since proxies differ in whether they pass it on.
        allowed_hosts += [name, f"{name}:*"]
    return TransportSecuritySettings(
        allowed_hosts=allowed_hosts,
        allowed_origins=[f"{public.scheme}://{name}{port}" for name in names],
    )
