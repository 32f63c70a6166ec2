"""Starts the V8 child, keeps it warm, and kills it when a job overruns."""

import atexit
import importlib.util
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any

CHILD = Path(__file__).with_name("child.py")
START_SECONDS = 60
WALL_CLOCK_FACTOR = 6  # for a job that sleeps, and so never uses up its processor time
_OUT_OF_TIME = -27  # SIGPROF
# V8 has one thread here, and optimises WebAssembly only with this flag. That halves the parser's
# time, but costs esbuild seconds and gains it nothing. So such a child only parses.
_OPTIMISE = "--wasm-sync-tier-up"


class EngineUnavailable(Exception):
    """The child could not run. This says nothing about the code that it was to check."""


class JobAborted(Exception):
    """The input made the job overrun a limit or crash. The text completes "it …"."""


class _Child:
    def __init__(self, pool: str) -> None:
        self.pool, self.idle_since = pool, 0.0
        library = importlib.util.find_spec("py_mini_racer")
        if not (library and library.origin and CHILD.with_name("dist").is_dir()):
            raise EngineUnavailable(
                "the JavaScript toolchain is missing; install the package again"
            ) from ModuleNotFoundError(name="py_mini_racer")
        self._overran = False
        arguments = [str(Path(library.origin).parent.parent)]
        if pool == "parsing":
            arguments.append(_OPTIMISE)
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-X", "utf8", CHILD, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Python cannot start on Windows without SYSTEMROOT.
            env={"SYSTEMROOT": os.environ["SYSTEMROOT"]} if os.name == "nt" else {},
            start_new_session=True,  # Ctrl-C and a group's SIGTERM are for the parent to act on
        )
        if self._exchange(b"", START_SECONDS) is None:
            raise EngineUnavailable(f"the JavaScript engine did not start (exit {self.stop()})")

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, request: dict[str, Any]) -> Any:
        reply = self._exchange(json.dumps(request).encode() + b"\n", request["wall_seconds"])
        if reply is None:
            status = self.stop()
            if self._overran or status == _OUT_OF_TIME:
                raise JobAborted(f"did not finish within {request['seconds']} s")
            if status in (-9, -15):  # SIGKILL, SIGTERM: V8 itself ends by other signals
                raise EngineUnavailable("the JavaScript engine was stopped from outside")
            raise JobAborted(f"ran out of memory ({request['megabytes']} MB)")
        if reply["retire"]:
            self.stop()
        if "exception" in reply:
            raise JobAborted(_explain(reply["exception"]))
        return reply["result"]

    def stop(self) -> int:
        with suppress(subprocess.TimeoutExpired, OSError):
            assert self._process.stdin
            self._process.stdin.close()
            self._process.wait(0.5)
        self._process.kill()
        assert self._process.stdout
        self._process.stdout.close()
        return self._process.wait()

    def _exchange(self, message: bytes, seconds: int) -> Any:
        assert self._process.stdin and self._process.stdout
        deadline = threading.Timer(seconds, self._overrun)
        deadline.daemon = True
        deadline.start()
        try:
            self._process.stdin.write(message)
            self._process.stdin.flush()
            return json.loads(self._process.stdout.readline())
        except (OSError, ValueError):
            return None
        except BaseException:
            self._process.kill()  # its reply would be taken for the next job's
            self._process.wait()
            raise
        finally:
            deadline.cancel()

    def _overrun(self) -> None:
        self._overran = True
        self._process.kill()


def _explain(exception: str) -> str:
    if "call stack" in exception or "out of bounds" in exception:
        return "is nested too deeply"
    return "is too large or too complex"


# Children that are kept for a kind of job, since they grow large and quick at it.
_POOLS = {"scan": "parsing", "usage": "parsing", "declare": "types", "check_types": "types"}
_idle: dict[str, list[_Child]] = {"parsing": [], "types": [], "any": []}


def run_job(job: str, *, seconds: int, megabytes: int, **inputs: Any) -> Any:
    """Run one of child.py's jobs, for at most `seconds` of processor time.

    Threads that call at once each get a child of their own.
    """
    pool = _POOLS.get(job, "any")
    child = _child_for(pool)
    limits = {"seconds": seconds, "wall_seconds": seconds * WALL_CLOCK_FACTOR}
    try:
        return child.run({"job": job, "megabytes": megabytes, "inputs": inputs} | limits)
    finally:
        if child.alive:
            child.idle_since = time.monotonic()
            _idle[child.pool].append(child)


def _child_for(pool: str) -> _Child:
    child = _take(_idle[pool])
    if child is None and pool == "parsing":
        child = _take(_idle["any"])  # slower at parsing, but quicker than starting one
    return child or _Child(pool)


def stop_spare_children(idle_seconds: float) -> None:
    """Each takes over 100 MB. The one that was used last stays warm."""
    by_age = sorted(chain.from_iterable(_idle.values()), key=attrgetter("idle_since"))
    for child in by_age[:-1]:
        if time.monotonic() - child.idle_since > idle_seconds:
            with suppress(ValueError):  # another thread has just taken it
                _idle[child.pool].remove(child)
                child.stop()


def _take(idle: list[_Child]) -> _Child | None:
    while True:
        try:
            child = idle.pop()  # atomic, so two threads never get the same child
        except IndexError:
            return None
        if child.alive:
            return child
        child.stop()


@atexit.register
def _stop_children() -> None:
    for idle in _idle.values():
        while child := _take(idle):
            child.stop()
