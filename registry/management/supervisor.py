"""Keeps child processes running until it is told to stop."""

import logging
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

logger = logging.getLogger(__name__)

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
        if self.process is None and now >= self.start_after:
            # -P, so that a folder named `registry` where the operator stands is not imported.
            command = [sys.executable, "-P", "-m", "registry.server.roles", *self.arguments]
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
            self.started_at = now
        elif self.process and (status := self.process.poll()) is not None:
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
