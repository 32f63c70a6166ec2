"""The work that both registries are given."""

import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

PACKAGES = 1000
PUBLISHERS = 4
ROUNDS = 3
TOPICS = [
    *("agenda", "avatar", "banner", "basket", "carousel", "checklist", "compass", "dialog"),
    *("forecast", "gauge", "heatmap", "inbox", "ledger", "markdown", "palette", "player"),
    *("quiz", "receipt", "roster", "signup", "sketch", "stepper", "timeline", "tooltip"),
]
_HELPERS = "".join(f"function h{n}(x) {{ return x * {n} }}\n" for n in range(1400))

# Ways to measure a registry, in the order to use them. Each takes the number of the round.
Measures = dict[str, Callable[[int], float]]


def topics_of(number: int) -> list[str]:
    """Each topic describes about one package in six."""
    return random.Random(number).sample(TOPICS, 4)


def code_of(number: int) -> str:
    """50 KB, and different for each package."""
    return f"export function useTimer() {{ return {number} }}\n{_HELPERS}"


def publishes_a_second(publish: Callable[[int], object], round_number: int) -> float:
    """Each round publishes its share of the packages."""
    first, *others = range(round_number, PACKAGES, ROUNDS)
    publish(first)  # claims the scope, and starts what is started on demand
    begun = time.perf_counter()
    with ThreadPoolExecutor(PUBLISHERS) as pool:
        list(pool.map(publish, others))
    return len(others) / (time.perf_counter() - begun)
