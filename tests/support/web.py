"""Small loopback servers: a site of fixed pages, and a proxy that can lie about a registry."""

import json
import ssl
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.author import http_client


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    body: bytes


@dataclass
class Reply:
    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


class Server:
    """Answers with `respond(request)`, and drops the connection if that gives None."""

    def __init__(self, respond, tls=None):
        self.requests = []
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                headers = {name.lower(): value for name, value in self.headers.items()}
                server.requests.append(request := Request(self.command, self.path, headers, body))
                if reply := respond(request):
                    with suppress(ConnectionError):  # some tests' clients give up
                        self.answer(reply)

            do_POST = do_DELETE = do_PUT = do_PATCH = do_HEAD = do_OPTIONS = do_GET

            def answer(self, reply):
                is_json = not isinstance(reply.body, bytes)
                content = json.dumps(reply.body).encode() if is_json else reply.body
                self.send_response(reply.status)
                kind = "application/json" if is_json else "text/html"
                is_whole = isinstance(reply.headers, list)  # which may repeat a name
                for name, value in (
                    reply.headers if is_whole else ({"content-type": kind} | reply.headers).items()
                ):
                    self.send_header(name, value)
                self.send_header("content-length", str(len(content)))
                self.end_headers()
                self.wfile.write(b"" if self.command == "HEAD" else content)

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Proxy(Server):
    """Passes for the registry behind it, with each reply put through `alter(request, reply)`."""

    def __init__(self, upstream):
        self.alter = lambda request, reply: reply
        self.upstream = upstream
        self._http = http_client(upstream)
        super().__init__(self._forward)

    def _forward(self, request):
        wanted = ("authorization", "prefer", "content-type")
        headers = {name: request.headers[name] for name in wanted if name in request.headers}
        real = self._http.request(
            request.method, request.path, headers=headers, content=request.body
        )
        content = real.content.replace(self.upstream.encode(), self.url.encode())
        is_json = "json" in real.headers.get("content-type", "")
        return self.alter(
            request, Reply(json.loads(content) if is_json else content, real.status_code)
        )


def new_tls_context(path):
    """For a server, with a new certificate for 127.0.0.1 that is written to `path`."""
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    subprocess.run([*make, "-keyout", f"{path}.key", "-out", path], check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(path, f"{path}.key")
    return context


class TlsFront(Server):
    """HTTPS in front of a registry."""

    def __init__(self, upstream, path):
        context = new_tls_context(path)
        self.certificate, self._http = str(path), http_client(upstream)
        super().__init__(self._forward, context)

    def _forward(self, request):
        real = self._http.request(
            request.method, request.path, headers=request.headers, content=request.body
        )
        kept = {
            n: real.headers[n] for n in ("content-type", "www-authenticate") if n in real.headers
        }
        return Reply(real.content, real.status_code, kept)
