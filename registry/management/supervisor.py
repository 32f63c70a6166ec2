"""Keeps child processes running until it is told to stop."""

import http.client
import json
import logging.config
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from django.conf import settings

from registry.site import environment

logger = logging.getLogger("registry.management.supervisor")  # also as __main__

STOP_SECONDS = 8
SHORT_LIFE_SECONDS = 10
MOST_SHORT_LIVES = 5


class KeepsFailing(Exception):
    pass


@dataclass
class Child:
    arguments: list[str]  # for registry.server.roles
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0
    start_after: float = 0
    short_lives: int = 0

    def keep_running(self) -> None:
        now = time.monotonic()
        if self.process is None:
            if now >= self.start_after:
                self._start(now)
            return
        status = self.process.poll()
        if status is not None:
            self._schedule_restart(status, now)

    def _start(self, now: float) -> None:
        # -P keeps a folder named `registry` in the working directory from being imported.
        command = [sys.executable, "-P", "-m", "registry.server.roles", *self.arguments]
        # glibc would keep a heap for each thread, and give little of any back.
        variables = {"MALLOC_ARENA_MAX": "2", **os.environ}
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=variables)
        self.started_at = now

    def _schedule_restart(self, status: int, now: float) -> None:
        self.process = None
        failed_soon = status >= 0 and now - self.started_at < SHORT_LIFE_SECONDS
        self.short_lives = self.short_lives + 1 if failed_soon else 0
        if self.short_lives >= MOST_SHORT_LIVES:
            raise KeepsFailing(f"the {self.arguments[0]} process keeps failing; see above")
        self.start_after = now + 0.5 + self.short_lives
        logger.warning("the %s process ended (%d); restarting", self.arguments[0], status)


def supervise(children: list[Child], on_tick: Callable[[], None]) -> None:
    stop_signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda received, _: stop_signals.append(received))
    try:
        while not stop_signals:
            for child in children:
                child.keep_running()
            on_tick()
            time.sleep(0.1)
    finally:
        _stop([child.process for child in children if child.process])


def serve(
    children: list[list[str]], address: tuple[str, int] | None, say: Callable[[str], object]
) -> None:
    """Says where the registry is, once its web process answers at `address`."""

    def announce_when_up() -> None:
        nonlocal address
        if address and _answers(*address):
            address = None
            say(f"ggui-registry is serving at {environment.public_url()}")
            sys.stdout.flush()

    supervise([Child(arguments) for arguments in children], announce_when_up)


def _answers(host: str, port: int) -> bool:
    server = http.client.HTTPConnection(host, port, timeout=0.5)
    try:
        server.request("GET", "/healthz")
        return server.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        server.close()


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        try:
            process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


if __name__ == "__main__":  # `ggui-registry serve` becomes this
    logging.config.dictConfig(settings.LOGGING)
    try:
        children, address = json.loads(sys.argv[-1])
        serve(children, address, print)
    except KeepsFailing as error:
        sys.exit(f"ggui-registry: {error}")
