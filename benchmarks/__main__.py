import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import (
    fleet,
    history,
    large_plugin,
    marketplaces,
    report,
    saving,
    scale,
    throughput,
    verdaccio,
    visitors,
    work,
    working_day,
)
from tests.promises import releases
from tests.support.programs import BIN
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
def serving(setup: str, programs: Path = BIN) -> Iterator[Any]:
    postgres = Postgres() if setup == "services" else None
    with tempfile.TemporaryDirectory() as folder:
        registry = Registry(Path(folder), postgres, programs)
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
                idle = partial(throughput.once_idle, registry)
                report.in_turns(title, idle(measure), idle(theirs[their_key]), target)
            ours = throughput.afterwards(registry, author)
        for key, (title, most) in BOUNDED.items():
            report.at_most(title, ours[key], most)


def day(setups: list[str]) -> None:
    for setup in setups:
        report.heading(f"{setup}, a working day", "beside")
        with (
            tempfile.TemporaryDirectory() as folder,
            verdaccio.serving(Path(folder)) as theirs,
            serving(setup) as registry,
        ):
            for round_number in range(work.ROUNDS):
                theirs["publish"](round_number)
            working_day.measure_reads(registry, theirs["version"])
        with serving(setup) as registry:
            working_day.measure_idling(registry)
            working_day.measure_trials(registry)


def search(setups: list[str]) -> None:
    """Beside the first release, which had no loose matches to look for."""
    releases.install(releases.FIRST_RELEASE)
    for setup in setups:
        report.heading(setup, releases.FIRST_RELEASE)
        with (
            serving(setup) as today,
            serving(setup, releases.programs_of(releases.FIRST_RELEASE)) as first,
        ):
            for registry in (today, first):
                throughput.publish_plugins(registry.new_author())
            ours, theirs = (throughput.searches(each.url) for each in (today, first))
            for warm_up in (ours, theirs):
                warm_up(0)
            report.in_turns("search, never cached", ours, theirs, 0.8)


def git(setups: list[str]) -> None:
    for setup in setups:
        report.heading(setup, "plain git")
        with serving(setup) as registry:
            marketplaces.measure(registry)


def long_history(setups: list[str]) -> None:
    for setup in setups:
        print(f"\n{setup}, 200 plugins and 2,000 revisions")
        with serving(setup) as registry:
            history.measure(registry)


def large(setups: list[str]) -> None:
    for setup in setups:
        print(f"\n{setup}, a plugin of 128 MiB")
        with serving(setup) as registry:
            large_plugin.measure(registry)


def machines(setups: list[str]) -> None:
    for setup in setups:
        print(f"\n{setup}, 10,000 machines with 10 plugins each")
        with serving(setup) as registry:
            fleet.measure(registry)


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
    parts = (compare, day, search, git, long_history, large, machines, heavy, dev, grow)
    parser = argparse.ArgumentParser("make bench ARGS=")
    parser.add_argument("--setup", choices=SETUPS)
    parser.add_argument("--only", choices=[part.__name__ for part in parts])
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, shared by the servers and the load")
    for part in parts:
        if options.only in (None, part.__name__):
            part([options.setup] if options.setup else list(SETUPS))
