import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks import scale, throughput, verdaccio, work
from tests.support.registry import Registry
from tests.support.services import Postgres

SETUPS = ("embedded", "services")
# Each figure's title, Verdaccio's figure to compare it with, and the ratio that is aimed at.
COMPARED = {
    "version": ("read a version, anonymous", "version", 10),
    "bundle": ("download a bundle", "bundle", 7),
    "token": ("read a version with a token", "version", 0.7),
    "private": ("the same, of a private version", "version", 0.7),
    "search": ("search, never cached", "search", 100),
    "publish": ("publish, four at a time", "publish", 0.4),
}
BOUNDED = {
    "p99": ("p99 of reads while 50 publishes wait, ms", 50),
    "help": ("ggui --help, s", 0.25),
    "install": ("ggui gadget install, s", 0.8),
    "memory": ("memory of serve, MB", 900),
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
        print(f"\n{setup:42}{'a second':>10}{'Verdaccio':>11}{'ratio':>8}{'target':>8}  each round")
        with (
            tempfile.TemporaryDirectory() as folder,
            verdaccio.serving(Path(folder)) as theirs,
            serving(setup) as registry,
        ):
            author = registry.new_author()
            for key, measure in throughput.measures(registry, author).items():
                title, their_key, target = COMPARED[key]
                # In turns, since a machine's speed drifts.
                rounds = [(measure(n), theirs[their_key](n)) for n in range(work.ROUNDS)]
                own, other = sorted(rounds, key=lambda pair: pair[0] / pair[1])[len(rounds) // 2]
                ratios = " ".join(f"{a / b:.3g}" for a, b in rounds)
                missed = "  missed" if own < target * other else ""
                figures = f"{own:10,.0f}{other:11,.1f}{own / other:8.2f}{target:8}"
                print(f"{title:42}{figures}  {ratios}{missed}")
            ours = throughput.afterwards(registry, author)
        for key, (title, most) in BOUNDED.items():
            print(f"{title:42}{ours[key]:10.2f}{most:27}{'  missed' if ours[key] > most else ''}")


def grow(setups: list[str]) -> None:
    for setup in setups:
        with serving(setup) as registry:
            figures = scale.measure(registry)
        print(f"\n{f'{setup}, median ms':42}{scale.SIZES[0]:10,}{scale.SIZES[1]:11,}{'ratio':>8}")
        for title, (small, large) in figures.items():
            print(f"{title:42}{small:10.1f}{large:11.1f}{large / small:8.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("make bench ARGS=")
    parser.add_argument("--setup", choices=SETUPS)
    parser.add_argument("--only", choices=("compare", "grow"))
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, shared by the servers and the load")
    for part in (compare, grow):
        if options.only in (None, part.__name__):
            part([options.setup] if options.setup else list(SETUPS))
