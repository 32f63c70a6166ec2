"""This registry on the work that Verdaccio is given, and what has no counterpart there."""

import math
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import psutil

from benchmarks import work
from benchmarks.wrk import load, reads
from tests.support.programs import eventually
from tests.support.shell import Shell

WAITING_PUBLISHES = 50


def measures(registry: Any, author: Any) -> work.Measures:
    url, scope, numbers = registry.url, author.scope, range(work.PACKAGES)
    tokens, names = new_tokens(author, 200), [f"private{n}" for n in range(200)]
    for number, name in enumerate(names):
        author.publish(author.gadget(name, code=work.code_of(number), visibility="private"))
    bundles = [f"/bundles/public/{scope}/g{n}/1.0.0/bundle.js" for n in numbers]
    private_bundles = [f"/bundles/private/{scope}/{name}/1.0.0/bundle.js" for name in names]
    return {
        "publish": partial(work.publishes_a_second, lambda n: author.publish(gadget_of(author, n))),
        "version": reads(url, version_paths(author)),
        "bundle": reads(url, bundles),
        "private": reads(url, [f"/pkg/{scope[1:]}/{name}/1.0.0" for name in names], tokens),
        "private bundle": reads(url, private_bundles, tokens),
        "search": searches(url),
    }


def searches(url: str) -> Callable[[int], float]:
    """Half are for one package's name, and half for a common word. None is cached."""
    names = [f"g{number}" for number in range(work.PACKAGES)]
    topics = work.TOPICS * (work.PACKAGES // len(work.TOPICS))
    paths = [f"/search?kind=all&limit=20&q={word}&n=NONCE" for word in names + topics]
    return lambda round_number: load(url, paths).per_second


def publish_plugins(author: Any) -> None:
    """They are named and described as the gadgets are, and have no trials to wait for."""

    def publish(number: int) -> None:
        topics = work.topics_of(number)
        about = {"description": " ".join(topics), "tags": topics[:2]}
        author.publish(author.folder(name=f"g{number}", **about))

    for round_number in range(work.ROUNDS):
        work.publishes_a_second(publish, round_number)


def new_tokens(author: Any, count: int) -> list[str]:
    wanted = {"name": "reader", "access": "read"}
    return [author.http.post("/v1/tokens", json=wanted).json()["token"] for _ in range(count)]


def wait_until_idle(registry: Any) -> None:
    """The worker tries each gadget after its publish."""
    [worker] = registry.children("worker")

    def seconds_used() -> float:
        with suppress(psutil.NoSuchProcess):
            return float(sum(sum(p.cpu_times()[:2]) for p in (worker, *worker.children())))
        return math.nan

    while True:
        before = seconds_used()
        time.sleep(3)
        if abs(seconds_used() - before) < 0.15:
            return


def once_idle(registry: Any, measure: Callable[[int], float]) -> Callable[[int], float]:
    def after_the_trials(round_number: int) -> float:
        wait_until_idle(registry)
        return measure(round_number)

    return after_the_trials


def afterwards(registry: Any, author: Any) -> dict[str, float]:
    p99 = _p99_while_publishes_wait(registry, author, version_paths(author))
    wait_until_idle(registry)
    return {"p99": p99, **_command_times(registry, author), "memory": megabytes(registry)}


def version_paths(author: Any) -> list[str]:
    return [f"/pkg/{author.scope[1:]}/g{n}/1.0.0" for n in range(work.PACKAGES)]


def gadget_of(author: Any, number: int) -> Any:
    topics = work.topics_of(number)
    about = {"description": " ".join(topics), "tags": topics[:2]}
    return author.gadget(f"g{number}", code=work.code_of(number), **about)


def _p99_while_publishes_wait(registry: Any, author: Any, paths: list[str]) -> float:
    """The worker is paused, so that they wait for the whole run."""
    [worker] = registry.children("worker")
    accepted = registry.log.read_text().count("accepted ")
    worker.suspend()
    with ThreadPoolExecutor(WAITING_PUBLISHES) as pool:
        try:
            numbers = range(work.PACKAGES, work.PACKAGES + WAITING_PUBLISHES)
            publishes = [pool.submit(author.publish, gadget_of(author, n)) for n in numbers]
            eventually(
                lambda: registry.log.read_text().count("accepted ") == accepted + len(numbers)
            )
            p99 = load(registry.url, paths).p99_ms
        finally:
            worker.resume()
    for publish in publishes:
        publish.result()
    return p99


def _command_times(registry: Any, author: Any) -> dict[str, float]:
    (home := registry.folder / "home").mkdir()
    ggui = Shell(home, GGUI_REGISTRY=registry.url)

    empty_app = ggui.config_file.read_bytes()

    def seconds(*arguments: str) -> float:
        ggui.config_file.write_bytes(empty_app)
        (ggui.app / "ggui.lock").unlink(missing_ok=True)
        begun = time.perf_counter()
        ggui(*arguments)
        return time.perf_counter() - begun

    installs = (seconds("gadget", "install", f"{author.scope}/g{n}") for n in range(7))
    return {
        "help": statistics.median(seconds("--help") for _ in range(7)),
        "install": statistics.median(installs),
    }


def megabytes(registry: Any) -> float:
    """Resident memory, added up, so pages that processes share count more than once."""
    serve = psutil.Process(registry.processes[0].pid)
    resident = 0
    for each in [serve, *serve.children(True)]:
        with suppress(psutil.NoSuchProcess):  # a spare engine may end meanwhile
            resident += each.memory_info().rss
    return resident / 1e6
