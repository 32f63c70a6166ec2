"""The registry inside the test's own process and database transaction, on a loopback port.

It has the real handlers, and runs the worker's pipeline after each request. It lacks what only the
server's processes have: the read cache, waiting, /mcp, download counts and periodic tasks.
"""

import io
import re
import subprocess
import threading
from contextlib import contextmanager
from functools import cache
from urllib.parse import unquote

from django.core import mail
from django.core.management import CommandError, call_command
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connections

from tests.support.author import http_client
from tests.support.shell import standing_in
from tests.support.web import Reply, Server


class InProcessRegistry(Server):
    def __init__(self, data):
        self.data = data
        self._one_at_a_time = threading.Lock()
        super().__init__(self._respond)

    @contextmanager
    def in_this_transaction(self):
        self._connection = connections["default"]
        self._connection.inc_thread_sharing()
        yield self
        with self._one_at_a_time:  # a browser may still be asking
            self._connection.dec_thread_sharing()
            self._connection = None
            self.requests.clear()

    def _respond(self, request):
        with self._one_at_a_time:
            if not self._connection:
                return None
            connections["default"] = self._connection
            for signal in (request_started, request_finished):  # as Django's test client does
                signal.disconnect(close_old_connections)
            reply = self._call(request)
            if request.method == "POST":
                self.work()
            if reply.wait:
                reply.status, reply.body = reply.wait.answer()
            if reply.body_file:
                with reply.body_file as file:
                    reply.body = file.read()
        gone = (b"content-length", *((b"location", b"retry-after") if reply.wait else ()))
        headers = [(k.decode(), v.decode("latin-1")) for k, v in reply.headers if k not in gone]
        return Reply(reply.body, reply.status, headers)

    def _call(self, request):
        path, _, query = request.path.partition("?")
        scope = {
            "method": request.method,
            "path": unquote(path),
            "query_string": query.encode("latin-1"),
            "headers": [(k.encode(), v.encode("latin-1")) for k, v in request.headers.items()],
            "client": ("127.0.0.1", 0),
        }
        (body := io.BytesIO(request.body)).seek(0, io.SEEK_END)
        return _bridge(self.url)._call_django(scope, body)

    def work(self):
        from registry.models import Status, Submission
        from registry.publishing.pipeline import process

        for waiting in Submission.objects.filter(status=Status.PENDING).order_by("created_at"):
            process(waiting.pk)

    def try_gadgets(self):
        from registry.publishing import trials

        while trials.try_next():
            pass

    def manage(self, *arguments, **settings):
        with standing_in(settings, keep_environment=True) as (out, err):
            try:
                call_command(*map(str, arguments))
                status = 0
            except CommandError as error:
                print(error, file=err)
                status = error.returncode
        return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())

    def client(self, token=None):
        return http_client(self.url, token)

    def mailed_link(self, address):
        sent = [each.body for each in mail.outbox if address in each.to]
        assert sent, f"nothing was mailed to {address}"
        return re.search(rf"{self.url}/\S+", sent[-1])[0]


@cache
def _bridge(url):
    from registry.server.bridge import Bridge

    return Bridge()
