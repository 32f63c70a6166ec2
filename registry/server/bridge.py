"""Runs Django's WSGI handler under ASGI, with one hop to a thread for each request.

Django's own ASGI handler hops at every middleware, which costs three quarters of the throughput.
Reading a body and waiting for a verdict happen on the event loop, so neither holds a thread.
"""

import asyncio
import ipaddress
import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from contextvars import copy_context
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.db import close_old_connections
from django.db.backends.signals import connection_created

from accounts.permissions import is_closed
from conformance.errors import Code, Refusal
from conformance.limits import MIB, spell_size
from registry.api.marks import marks_of
from registry.api.policies import RoutePolicy
from registry.api.urls import is_api_route
from registry.server.handlers import ApiHandler
from registry.server.replies import Receive, Reply, Scope
from registry.server.routing import policy_of
from registry.server.shares import Shares
from registry.server.turns import Turns
from registry.server.waiting import WaitingRoom
from registry.site.environment import WEB_THREADS, is_embedded

logger = logging.getLogger(__name__)

LARGE_BODY = 4 * MIB
BODY_PAUSE_SECONDS = 60
KEEP_CONNECTION_SECONDS = 0.5


class Bridge:
    def __init__(self) -> None:
        self._api, self._pages = ApiHandler(), WSGIHandler()
        self._threads = ThreadPoolExecutor(WEB_THREADS, "request")
        self._health_thread = ThreadPoolExecutor(1, "health")
        self._shares = Shares()
        self._waiting_room = WaitingRoom(self.in_thread)
        # SQLite's work is all CPU. While one read waits for PostgreSQL, a second can use the CPU.
        self._turns = Turns(1 if is_embedded() else 2)
        self._one_large_body = asyncio.Lock()
        self._public = urlsplit(settings.GGUI_PUBLIC_URL)
        connection_created.connect(_keep_briefly)

    def route_of(self, scope: Scope) -> str:
        """The path without the public prefix, which a proxy may or may not have taken off."""
        path: str = scope["path"]
        prefix = self._public.path
        if f"{path}/".startswith(f"{prefix}/"):
            return path.removeprefix(prefix) or "/"
        return path

    async def respond(self, scope: Scope, receive: Receive) -> Reply | None:
        """None if the client has gone."""
        with _spool_for_a_body() as body:
            try:
                await _read_body(scope, policy_of(self.route_of(scope)), receive, body)
            except Refusal as refusal:
                return Reply.refusing(refusal)
            except TimeoutError:
                return _stalled(self.route_of(scope))
            except ConnectionError:
                return None
            except OSError as error:
                logger.error("could not hold a request's body: %s", error)
                return Reply.refusing(Refusal(Code.UNAVAILABLE, "the registry's disk is failing"))
            try:
                reply = await self._queue_for_django(scope, body)
            except Refusal as refusal:
                return Reply.refusing(refusal)
        if reply.wait and (verdict := await self._waiting_room.answer(reply.wait)):
            reply.status, reply.body = verdict
            provisional = (b"location", b"retry-after", b"content-length")
            reply.headers = [
                (name, value) for name, value in reply.headers if name not in provisional
            ]
        return reply

    async def in_thread(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call something that uses the database, outside a request."""

        def call() -> Any:
            close_old_connections()
            try:
                return function(*arguments)
            finally:
                close_old_connections()

        return await asyncio.get_running_loop().run_in_executor(self._threads, call)

    async def _queue_for_django(self, scope: Scope, body: IO[bytes]) -> Reply:
        route, headers = self.route_of(scope), dict(scope["headers"])
        call = partial(copy_context().run, self._call_django, scope, body)
        policy = policy_of(route)
        threads = self._health_thread if policy.is_liveness_check else self._threads
        start = partial(asyncio.get_running_loop().run_in_executor, threads, call)
        address = _client_address(scope, headers.get(b"x-forwarded-for", b"").decode("latin-1"))
        share = self._shares.of(scope["method"], route, address, headers.get(b"authorization"))
        # Parsing a body takes several times its size in memory.
        memory = self._one_large_body if body.tell() > LARGE_BODY else nullcontext()
        async with memory, share:
            if scope["method"] == "GET" and policy.queues_for_cpu:
                return await self._turns.take(start)
            return await start()

    def _call_django(self, scope: Scope, body: IO[bytes]) -> Reply:
        reply = Reply(500, [], b"")

        def start_response(status: str, headers: list[tuple[str, str]], *unused: Any) -> Any:
            reply.status = int(status[:3])
            reply.headers = [
                (name.lower().encode(), value.strip().encode("latin-1")) for name, value in headers
            ]

        handler = self._api if is_api_route(self.route_of(scope)) else self._pages
        response = handler(self._environ(scope, body), start_response)
        if is_closed():  # this is done here so that it holds for every answer
            _forbid_shared_caching(reply)
        try:
            reply.body = b"".join(response)
        finally:
            response.close()
        marks = marks_of(response)
        reply.body_file = marks.body_file
        reply.wait = marks.wait
        reply.download_of = marks.download_of
        reply.is_private = marks.is_private
        reply.check_in_of = marks.check_in_of
        reply.use_of_token = marks.use_of_token
        reply.sharing = marks.sharing
        reply.depends_on = marks.depends_on
        reply.is_provisional = marks.is_provisional
        return reply

    def _environ(self, scope: Scope, body: IO[bytes]) -> dict[str, Any]:
        environ: dict[str, Any] = {}
        for raw_name, raw_value in scope["headers"]:
            if b"_" in raw_name:
                continue  # it would pass for the header with hyphens, which a proxy vouches for
            name = "HTTP_" + raw_name.decode("latin-1").upper().replace("-", "_")
            value = raw_value.decode("latin-1")
            if name in environ:
                separator = "; " if name == "HTTP_COOKIE" else ","
                environ[name] += separator + value
            else:
                environ[name] = value
        length = body.tell()
        body.seek(0)
        return environ | {
            "REQUEST_METHOD": scope["method"],
            "PATH_INFO": self.route_of(scope).encode(errors="replace").decode("latin-1"),
            "QUERY_STRING": scope["query_string"].decode("latin-1"),
            "CONTENT_TYPE": environ.get("HTTP_CONTENT_TYPE", ""),
            "CONTENT_LENGTH": str(length),
            "REMOTE_ADDR": _client_address(scope, environ.get("HTTP_X_FORWARDED_FOR", "")),
            # Links and redirects are built from these, so they never come from the request.
            "HTTP_HOST": self._public.netloc,
            "SERVER_NAME": self._public.hostname,
            "SERVER_PORT": str(self._public.port or ""),
            "wsgi.url_scheme": self._public.scheme,
            "wsgi.input": body,
            "wsgi.errors": sys.stderr,
        }


def _stalled(route: str) -> Reply:
    problem = f"nothing of the request's body came for {BODY_PAUSE_SECONDS} s"
    logger.warning("gave up on %r: %s", route[:200], problem)
    reply = Reply.refusing(Refusal(Code.REQUEST_TIMEOUT, f"{problem}; send it again"))
    reply.headers.append((b"connection", b"close"))
    return reply


def _forbid_shared_caching(reply: Reply) -> None:
    cache_control = dict(reply.headers).get(b"cache-control", b"private")
    reply.headers = [(name, value) for name, value in reply.headers if name != b"cache-control"]
    reply.headers.append((b"cache-control", cache_control.replace(b"public", b"private")))


def _keep_briefly(connection: Any, **signal_arguments: object) -> None:
    """A connection from PostgreSQL's pool costs a round trip, so a busy thread keeps its own."""
    if connection.close_at is not None:
        connection.close_at = time.monotonic() + KEEP_CONNECTION_SECONDS


@contextmanager
def _spool_for_a_body() -> Iterator[IO[bytes]]:
    body = SpooledTemporaryFile(MIB)  # noqa: SIM115
    try:
        yield body
    finally:
        with suppress(OSError):  # on a full disk, closing tries the failed write again
            body.close()


def _without_port(hop: str) -> str:
    """Some proxies write 192.0.2.1:4711 or [2001:db8::1]:4711."""
    if hop.startswith("["):
        return hop[1:].partition("]")[0]
    return hop.partition(":")[0] if hop.count(":") == 1 else hop


def _client_address(scope: Scope, forwarded_for: str) -> str:
    """Each of the operator's proxies adds one address. Any before those, the client made up."""
    hops, proxies = forwarded_for.split(","), settings.GGUI_PROXY_COUNT
    if 0 < proxies <= len(hops):
        with suppress(ValueError):
            return str(ipaddress.ip_address(_without_port(hops[-proxies].strip())))
    return str(scope["client"][0])


async def _read_body(scope: Scope, policy: RoutePolicy, receive: Receive, body: IO[bytes]) -> None:
    if scope["method"] in ("GET", "HEAD"):
        return
    limit = policy.body_limit
    declared = dict(scope["headers"]).get(b"content-length", b"")
    # A body not far past the limit is read to its end, or the client would see a broken
    # connection and not the reason.
    most_to_read = limit + 32 * MIB
    if declared.isdigit() and int(declared) > most_to_read:
        raise _too_large(policy)
    size = 0
    write_error = None
    while size <= most_to_read:
        message = await asyncio.wait_for(receive(), BODY_PAUSE_SECONDS)
        if message["type"] == "http.disconnect":
            raise ConnectionError
        chunk = message.get("body", b"")
        size += len(chunk)
        if size <= limit and not write_error:
            try:
                body.write(chunk)
            except OSError as error:
                write_error = error
        if not message.get("more_body"):
            break
    if write_error:
        raise write_error
    body.flush()
    if size > limit:
        raise _too_large(policy)


def _too_large(policy: RoutePolicy) -> Refusal:
    problem = f"the request's body is over the limit of {spell_size(policy.body_limit)}"
    return Refusal(policy.too_large_code, problem)
