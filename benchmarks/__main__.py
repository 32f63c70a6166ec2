import argparse
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import marketplaces, report, saving, scale, throughput, verdaccio, visitors
from tests.support.registry import Registry
from tests.support.services import Postgres

SETUPS = ("embedded", "services")
# Each figure's title, Verdaccio's figure to compare it with, and the ratio that is aimed at.
COMPARED = {
    "version": ("read a version, anonymous", "version", 19),
    "bundle": ("download a bundle, anonymous", "bundle", 16),
    "private": ("read a private version", "version", 8),
    "private bundle": ("download a private bundle", "bundle", 6),
    "search": ("search, never cached", "search", 100),
    "publish": ("publish, four at a time", "publish", 0.6),
}
BOUNDED = {
    "p99": ("p99 of reads while 50 publishes wait, ms", 50),
    "help": ("ggui --help, s", 0.25),
    "install": ("ggui gadget install, s", 0.8),
    "memory": ("memory of serve, MB", 600),
}


@contextmanager
def serving(setup: str) -> Iterator[Any]:
    postgres = Postgres() if setup == "services" else None
    with tempfile.TemporaryDirectory() as folder:
        registry = Registry(Path(folder), postgres)
        try:
            registry.prepare().serve()
            yield registry
        finally:
            registry.close()
            if postgres:
                postgres.remove()


def compare(setups: list[str]) -> None:
    for setup in setups:
        report.heading(setup, "Verdaccio")
        with (
            tempfile.TemporaryDirectory() as folder,
            verdaccio.serving(Path(folder)) as theirs,
            serving(setup) as registry,
        ):
            author = registry.new_author()
            for key, measure in throughput.measures(registry, author).items():
                title, their_key, target = COMPARED[key]
                idle = partial(_once_idle, registry)
                report.in_turns(title, idle(measure), idle(theirs[their_key]), target)
            ours = throughput.afterwards(registry, author)
        for key, (title, most) in BOUNDED.items():
            report.at_most(title, ours[key], most)


def _once_idle(registry: Any, measure: Callable[[int], float]) -> Callable[[int], float]:
    def after_the_trials(round_number: int) -> float:
        throughput.wait_until_idle(registry)
        return measure(round_number)

    return after_the_trials


def git(setups: list[str]) -> None:
    for setup in setups:
        report.heading(setup, "plain git")
        with serving(setup) as registry:
            marketplaces.measure(registry)


def heavy(setups: list[str]) -> None:
    for setup in setups:
        print(f"\n{setup}, one heavy visitor")
        with serving(setup) as registry:
            visitors.measure(registry)


def dev(setups: list[str]) -> None:
    print()
    saving.measure()


def grow(setups: list[str]) -> None:
    for setup in setups:
        with serving(setup) as registry:
            figures = scale.measure(registry)
        print(f"\n{f'{setup}, median ms':42}{scale.SIZES[0]:10,}{scale.SIZES[1]:11,}{'ratio':>8}")
        for title, (small, large) in figures.items():
            print(f"{title:42}{small:10.1f}{large:11.1f}{large / small:8.2f}")


if __name__ == "__main__":
    parts = (compare, git, heavy, dev, grow)
    parser = argparse.ArgumentParser("make bench ARGS=")
    parser.add_argument("--setup", choices=SETUPS)
    parser.add_argument("--only", choices=[part.__name__ for part in parts])
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, shared by the servers and the load")
    for part in parts:
        if options.only in (None, part.__name__):
            part([options.setup] if options.setup else list(SETUPS))
