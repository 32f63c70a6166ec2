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
from typing import NamedTuple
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
_POLL_SECONDS = 0.1
_SLOW_SECONDS = 3


class _Build(NamedTuple):
    id: str
    scene: Scene


class _Stamp(NamedTuple):
    modified_ns: int
    size: int


class _Server(ThreadingHTTPServer):
    def __init__(self, folder: Path, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.folder = folder
        self.url = f"http://127.0.0.1:{self.server_port}"
        # The frame has no origin, so any site may read the bundle if it knows where it is.
        self.secret = secrets.token_urlsafe(16)
        self.current = _Build("", Scene())


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        build = self.server.current  # Read it once, since the main thread may replace it.
        bundle_path = f"/{self.server.secret}/bundle.js"
        if not re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", self.headers.get("Host", "")):
            self.send_error(403, "Open this as 127.0.0.1 or localhost")
        elif address.path in _STATIC:
            name, kind = _STATIC[address.path]
            self._send((_PAGE / name).read_bytes(), kind, {"X-Frame-Options": "DENY"})
        elif address.path == "/frame":
            self._send_frame(build.scene)
        elif address.path == bundle_path:
            bundle = build.scene.bundle.encode()
            self._send(bundle, "text/javascript", {"Access-Control-Allow-Origin": "*"})
        elif address.path == "/scene":
            self._send_scene(build, bundle_path, known_build_id=address.query)
        elif address.path == "/source":
            self._send_source_lines(build.scene, address.query)
        else:
            self.send_error(404)

    def _send_frame(self, scene: Scene) -> None:
        bundles = [str(gadget.get("bundleUrl")) for gadget in scene.shown.get("gadgets", ())]
        policy = host_policy(bundles, scene.connect)
        self._send(host_page(), "text/html", {"Content-Security-Policy": policy})

    def _send_scene(self, build: _Build, bundle_path: str, known_build_id: str) -> None:
        if build.id == known_build_id:
            self._send(b"null")
            return
        scene = build.scene
        state = {
            "build": build.id,
            "bundlePath": bundle_path if scene.bundle else "",
            "title": scene.title,
            "errors": scene.errors,
            "warnings": scene.warnings,
            "subjects": scene.subjects,
            "shown": scene.shown,
        }
        self._send(json.dumps(state).encode())

    def _send_source_lines(self, scene: Scene, query: str) -> None:
        """Map the frames of a browser's stack trace back to the author's files."""
        stack = "".join(parse_qs(query).get("stack", ()))
        frames = re.findall(r"(?:bundle|blueprint)\.js:(\d{1,7}):(\d{1,9})", stack)
        positions = [(int(line) - 1, int(column) - 1) for line, column in frames]
        lines = scene.output.describe(self.server.folder, positions) if scene.output else []
        self._send(json.dumps(lines).encode())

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
        """Log nothing, since the page polls several times a second."""


def serve(kind: str, folder: Path, port: int) -> None:
    if not (folder / f"ggui.{kind}.json").is_file():
        handler_for(kind).read_manifest(folder)  # This raises the error that explains it.
    try:
        server = _Server(folder, port)
    except OSError as error:
        raise Failure(
            f"cannot listen on port {port}: {error.strerror}. Try another --port."
        ) from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"Open {server.url} to see it. It reloads on each save; Ctrl-C stops it.", flush=True)
    with suppress(KeyboardInterrupt):
        _rebuild_on_changes(server, kind)


def _rebuild_on_changes(server: _Server, kind: str) -> None:
    folder = server.folder
    built_stamps: dict[Path, _Stamp | None] = {}
    while True:
        known_inputs = server.current.scene.inputs
        stamps = _stamps(folder, known_inputs)
        if stamps != built_stamps:
            started = time.monotonic()
            scene = build_scene(kind, folder)
            scene.inputs = scene.inputs or known_inputs
            # The stamps from before the build win, so that a save during it starts another.
            built_stamps = _stamps(folder, scene.inputs) | stamps
            server.current = _Build(secrets.token_hex(4), scene)
            _report(scene)
            if time.monotonic() - started > _SLOW_SECONDS and not native.find(folder):
                output.note("After `npm install --save-dev esbuild`, this is much quicker.")
        time.sleep(_POLL_SECONDS)


def _report(scene: Scene) -> None:
    for error in scene.errors:
        headline, *details = error.splitlines()
        output.error(headline, details)
    for warning in scene.warnings:
        headline, *details = warning.splitlines()
        output.warn(headline, details)
    if not scene.errors:
        output.note(f"Built {scene.title} at {time.strftime('%H:%M:%S')}.")


def _stamps(folder: Path, inputs: list[Path]) -> dict[Path, _Stamp | None]:
    """The stamp of each path that a build may depend on. A missing path has None."""
    paths = list(inputs)
    for ancestor in (folder, *folder.parents):
        paths += [ancestor / CONFIG_NAME, ancestor / "node_modules"]
    for root, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name != "node_modules" and name[0] != "."]
        paths += (Path(root, name) for name in files if name[0] != ".")
    stamps: dict[Path, _Stamp | None] = dict.fromkeys(paths)
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps[path] = _Stamp(status.st_mtime_ns, status.st_size)
    return stamps
