"""A user's machine on which the real Claude Code talks to a stand-in model, on loopback."""

import fcntl
import json
import os
import pty
import select
import signal
import struct
import subprocess
import termios
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.programs import ROOT, clean_environment

CLIENTS = ROOT / ".scratch/clients/node_modules/.bin"
_KEY = "no-key-" + 30 * "0"
_USAGE = {"input_tokens": 1, "output_tokens": 1}


class Model(ThreadingHTTPServer):
    """It asks for each of `calls`, a tool's name with its input, and after those says "ok"."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Conversation)
        self.calls, self.requests = [], []
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()


class _Conversation(BaseHTTPRequestHandler):
    def do_POST(self):
        model = self.server
        request = json.loads(self.rfile.read(int(self.headers["content-length"])))
        model.requests.append(request)
        turn = f"turn{len(model.requests)}"
        if model.calls and request.get("tools"):
            call = model.calls.pop(0)
            block = {"type": "tool_use", "id": f"toolu_{turn}", "name": call["name"], "input": {}}
            delta = {"type": "input_json_delta", "partial_json": json.dumps(call["input"])}
            ending = "tool_use"
        else:
            block, delta = {"type": "text", "text": ""}, {"type": "text_delta", "text": "ok"}
            ending = "end_turn"
        self.send_response(200)
        self.send_header("content-type", "text/event-stream")
        self.end_headers()
        opening = {"id": turn, "type": "message", "role": "assistant", "model": "stand-in"}
        self._send("message_start", message=opening | {"content": [], "usage": _USAGE})
        self._send("content_block_start", index=0, content_block=block)
        self._send("content_block_delta", index=0, delta=delta)
        self._send("content_block_stop", index=0)
        self._send("message_delta", delta={"stop_reason": ending}, usage=_USAGE)
        self._send("message_stop")

    def _send(self, event, **fields):
        self.wfile.write(
            f"event: {event}\ndata: {json.dumps({'type': event} | fields)}\n\n".encode()
        )

    def log_message(self, *arguments):
        pass


class Laptop:
    def __init__(self, home):
        self.home, self.project, self.model = home, home / "project", Model()
        self.project.mkdir(parents=True)
        self.managed_settings = None
        self.environment = clean_environment(home) | {
            "ANTHROPIC_API_KEY": _KEY,
            "ANTHROPIC_BASE_URL": f"http://127.0.0.1:{self.model.server_port}",
            "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
            "DISABLE_AUTOUPDATER": "1",
            "GIT_TERMINAL_PROMPT": "0",
            "LANG": "C.UTF-8",
            "TERM": "xterm",
        }
        self.environment["PATH"] = f"{CLIENTS}{os.pathsep}{self.environment['PATH']}"
        past_the_first_start = {
            "hasCompletedOnboarding": True,
            "customApiKeyResponses": {"approved": [_KEY[-20:]]},
            "projects": {str(self.project): {"hasTrustDialogAccepted": True}},
        }
        (home / ".claude.json").write_text(json.dumps(past_the_first_start))

    def _under_management(self, command):
        """Managed settings are mounted over /etc for one command, and never written there."""
        words = list(map(str, command))
        if self.managed_settings is None:
            return words
        folder = self.home / "etc/claude-code"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "managed-settings.json").write_text(json.dumps(self.managed_settings))
        script = 'mount -t overlay overlay -o "lowerdir=$HOME/etc:/etc" /etc && exec "$@"'
        return ["unshare", "--mount", "--propagation", "private", "sh", "-c", script, "-", *words]

    def attempt(self, *command, stdin=""):
        return subprocess.run(
            self._under_management(command),
            cwd=self.project,
            env=self.environment,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def run(self, *command, **options):
        done = self.attempt(*command, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def open_in_a_terminal(self, *arguments, until, seconds):
        """Gives the screen, once `until` holds of it or the time is up."""
        screen_end, client_end = pty.openpty()
        fcntl.ioctl(screen_end, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 200, 0, 0))
        client = subprocess.Popen(
            self._under_management(["claude", *arguments]),
            cwd=self.project,
            env=self.environment,
            stdin=client_end,
            stdout=client_end,
            stderr=client_end,
            start_new_session=True,
        )
        screen, deadline = "", time.monotonic() + seconds
        try:
            while client.poll() is None and time.monotonic() < deadline and not until(screen):
                if select.select([screen_end], [], [], 0.2)[0]:
                    screen += os.read(screen_end, 65536).decode(errors="replace")
        finally:
            if client.poll() is None:
                os.killpg(client.pid, signal.SIGKILL)
            client.wait()
            os.close(screen_end)
            os.close(client_end)
        return screen
