"""The registry while it is in use, beside itself when nothing changes."""

import itertools
import json
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import psutil

from benchmarks import plain_git, report, throughput, work
from benchmarks.wrk import load, reads
from tests.support.programs import ROOT

Measure = Callable[[int], float]

PRIVATE_VERSIONS = 200
IDLE_SECONDS = 30


class _Writers:
    """Each second: a login, a new token, and a publish and a change of members in another scope."""

    def __init__(self, registry: Any, device_codes: list[str]) -> None:
        self._author, self._anonymous = registry.new_author(), registry.client()
        self._device_codes = device_codes
        self._numbers = itertools.count()
        self._write_once()  # it claims the scope

    def during(self, measure: Measure) -> Measure:
        def measure_while_writing(round_number: int) -> float:
            with self._writing():
                return measure(round_number)

        return measure_while_writing

    @contextmanager
    def _writing(self) -> Iterator[None]:
        is_over = threading.Event()

        def keep_writing() -> None:
            due = time.monotonic()
            while not is_over.wait(max(due - time.monotonic(), 0)):
                self._write_once()
                due += 1

        with ThreadPoolExecutor(1) as pool:
            writing = pool.submit(keep_writing)
            try:
                yield
            finally:
                is_over.set()
        writing.result()

    def _write_once(self) -> None:
        author, number = self._author, next(self._numbers)
        login = {"device_code": self._device_codes[number]}
        self._anonymous.post("/v1/auth/poll", json=login).raise_for_status()
        throughput.new_tokens(author, 1)
        author.publish(author.gadget(f"g{number}", code=work.code_of(number)))
        member = f"/v1/scopes/{author.scope}/members/person{number}"
        author.http.put(member, json={"role": "reader"}).raise_for_status()


def measure_reads(registry: Any, verdaccios_reads: Measure) -> None:
    author = registry.new_author()
    names = [f"plugin{number}" for number in range(PRIVATE_VERSIONS)]
    for name in names:
        author.publish(author.folder(name=name, visibility="private"))
    author.marketplace(*names, private=True)
    people = json.loads(fill(registry, "people", author.scope))
    writers = _Writers(registry, people["device_codes"])
    paths = [f"/pkg/{author.scope[1:]}/{name}/1.0.0" for name in names]

    def read(round_number: int) -> float:
        return load(registry.url, paths, people["tokens"]).per_second

    def poll(round_number: int) -> float:
        path = f"/m/{author.tag}.git/git-upload-pack"
        return load(registry.url, [path], people["tokens"], plain_git.POLL).per_second

    for warm_up in (read, read, poll):
        warm_up(0)
    for title, measure in (("private reads", read), ("polls", poll)):
        quiet = throughput.once_idle(registry, measure)
        report.in_turns(f"{title}, beside no writes", writers.during(measure), quiet, 0.7)
    theirs = throughput.once_idle(registry, verdaccios_reads)
    report.in_turns("private reads, beside Verdaccio's", writers.during(read), theirs, 8)


def measure_trials(registry: Any) -> None:
    """Trials start only when no publish waits, so most of these are still to come."""
    author = registry.new_author()
    for round_number in range(work.ROUNDS):
        work.publishes_a_second(
            lambda number: author.publish(throughput.gadget_of(author, number)), round_number
        )
    paths = throughput.version_paths(author)
    read = reads(registry.url, paths)
    while_waiting = statistics.median(read(number) for number in range(work.ROUNDS))
    waiting = sum("trial" not in author.http.get(path).json() for path in paths)
    throughput.wait_until_idle(registry)
    afterwards = statistics.median(read(number) for number in range(work.ROUNDS))
    title = f"reads while {waiting} trials wait, beside after"
    report.beside(title, while_waiting, afterwards, 0.4)


def measure_idling(registry: Any) -> None:
    author = registry.new_author()
    author.publish(author.folder())
    with_none = _idle_cpu(registry)
    fill(registry, "marketplaces", author.scope)
    with_many = _idle_cpu(registry)
    title = f"idle CPU, {with_many:.1%} / {with_none:.1%} of a core, 500 reviewed / none"
    report.at_most(title, with_many / with_none, 2)


def _idle_cpu(registry: Any) -> float:
    """The share of one core that `serve` and the database use."""
    throughput.wait_until_idle(registry)
    before = _cpu_seconds()
    time.sleep(IDLE_SECONDS)
    return (_cpu_seconds() - before) / IDLE_SECONDS


def _cpu_seconds() -> float:
    """Of every process that the benchmark has started, and of their children that have ended."""
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        times = process.cpu_times()
        total += times.user + times.system + times.children_user + times.children_system
    return total


def fill(registry: Any, *arguments: str) -> str:
    environment = registry.environment(DJANGO_SETTINGS_MODULE="registry.site.settings")
    command = [sys.executable, "-m", "benchmarks.fill_company", *arguments]
    return subprocess.check_output(command, env=environment, cwd=ROOT, text=True)
