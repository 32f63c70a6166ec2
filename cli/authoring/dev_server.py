"""`dev`: serves a page on loopback that shows the artifact, and builds it again on each save."""

import json
import os
import re
import secrets
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from cli import output
from cli.authoring.scenes import Scene, build_scene
from cli.building import native
from cli.errors import Failure
from cli.kinds import handler_for
from cli.local.project import CONFIG_NAME
from conformance.javascript.host_page import host_page, host_policy

_PAGE = Path(__file__).with_name("dev_page")
_STATIC = {"/": ("index.html", "text/html"), "/page.js": ("page.js", "text/javascript")}
_LOOK_SECONDS = 0.1
_SLOW_SECONDS = 3


class _Server(ThreadingHTTPServer):
    def __init__(self, folder: Path, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.folder = folder
        self.url = f"http://127.0.0.1:{self.server_port}"
        # The frame has no origin, so any site may read the bundle if it knows where it is.
        self.secret = secrets.token_urlsafe(16)
        self.current = ("", Scene())  # the scene, after a name for this build of it


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_GET(self) -> None:
        address, (build, scene) = urlsplit(self.path), self.server.current
        if not re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", self.headers.get("Host", "")):
            self.send_error(403, "Open this as 127.0.0.1 or localhost")
        elif address.path in _STATIC:
            name, kind = _STATIC[address.path]
            self._send((_PAGE / name).read_bytes(), kind, {"X-Frame-Options": "DENY"})
        elif address.path == "/frame":
            bundles = [str(each.get("bundleUrl")) for each in scene.shown.get("gadgets", ())]
            policy = host_policy(bundles, scene.connect)
            self._send(host_page(), "text/html", {"Content-Security-Policy": policy})
        elif address.path == f"/{self.server.secret}/bundle.js":
            self._send(
                scene.bundle.encode(), "text/javascript", {"Access-Control-Allow-Origin": "*"}
            )
        elif address.path == "/scene":
            told = {
                key: getattr(scene, key)
                for key in ("title", "errors", "warnings", "subjects", "shown")
            }
            bundle_path = scene.bundle and f"/{self.server.secret}/bundle.js"
            state = {"build": build, "bundlePath": bundle_path, **told}
            self._send(json.dumps(None if address.query == build else state).encode())
        elif address.path == "/source":
            stack = "".join(parse_qs(address.query).get("stack", ()))
            frames = re.findall(r"(?:bundle|blueprint)\.js:(\d{1,7}):(\d{1,9})", stack)
            positions = [(int(line) - 1, int(column) - 1) for line, column in frames]
            lines = scene.output.describe(self.server.folder, positions) if scene.output else []
            self._send(json.dumps(lines).encode())
        else:
            self.send_error(404)

    def _send(
        self, body: bytes, kind: str = "application/json", headers: dict[str, str] | None = None
    ) -> None:
        usual = {"Content-Type": f"{kind}; charset=utf-8", "Cache-Control": "no-store"}
        with suppress(ConnectionError):
            self.send_response(200)
            for name, value in (usual | (headers or {})).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *arguments: object) -> None:
        """The page asks several times a second."""


def serve(kind: str, folder: Path, port: int) -> None:
    if not (folder / f"ggui.{kind}.json").is_file():
        handler_for(kind).read_manifest(folder)  # says what is wrong
    try:
        server = _Server(folder, port)
    except OSError as error:
        raise Failure(
            f"cannot listen on port {port}: {error.strerror}. Try another --port."
        ) from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"Open {server.url} to see it. It reloads on each save; Ctrl-C stops it.", flush=True)
    seen: dict[Path, tuple[int, int] | None] = {}
    with suppress(KeyboardInterrupt):
        while True:
            now = _stamps(folder, server.current[1].inputs)
            if now != seen:
                begun, scene = time.monotonic(), build_scene(kind, folder)
                scene.inputs = scene.inputs or server.current[1].inputs
                server.current, seen = (
                    (secrets.token_hex(4), scene),
                    _stamps(folder, scene.inputs) | now,
                )
                _report(scene)
                if time.monotonic() - begun > _SLOW_SECONDS and not native.find(folder):
                    output.note("After `npm install --save-dev esbuild`, this is much quicker.")
            time.sleep(_LOOK_SECONDS)


def _report(scene: Scene) -> None:
    for say, texts in ((output.error, scene.errors), (output.warn, scene.warnings)):
        for first, *rest in map(str.splitlines, texts):
            say(first, rest)
    if not scene.errors:
        output.note(f"Built {scene.title} at {time.strftime('%H:%M:%S')}.")


def _stamps(folder: Path, inputs: list[Path]) -> dict[Path, tuple[int, int] | None]:
    around = (
        each / name for each in (folder, *folder.parents) for name in (CONFIG_NAME, "node_modules")
    )
    paths = [*inputs, *around]
    for root, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name != "node_modules" and name[0] != "."]
        paths += (Path(root, name) for name in files if name[0] != ".")
    stamps: dict[Path, tuple[int, int] | None] = dict.fromkeys(paths)
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size
    return stamps
