"""The work that both registries are given."""

import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

PACKAGES = 1000
PUBLISHERS = 4
TOPICS = [
    *("agenda", "avatar", "banner", "basket", "carousel", "checklist", "compass", "dialog"),
    *("forecast", "gauge", "heatmap", "inbox", "ledger", "markdown", "palette", "player"),
    *("quiz", "receipt", "roster", "signup", "sketch", "stepper", "timeline", "tooltip"),
]
_HELPERS = "".join(f"function h{n}(x) {{ return x * {n} }}\n" for n in range(1400))


def topics_of(number: int) -> list[str]:
    """Each topic describes about one package in six."""
    return random.Random(number).sample(TOPICS, 4)


def code_of(number: int) -> str:
    """50 KB, and different for each package."""
    return f"export function useTimer() {{ return {number} }}\n{_HELPERS}"


def publishes_a_second(publish: Callable[[int], object]) -> float:
    publish(0)  # claims the scope, and starts what is started on demand
    begun = time.perf_counter()
    with ThreadPoolExecutor(PUBLISHERS) as pool:
        list(pool.map(publish, range(1, PACKAGES)))
    return (PACKAGES - 1) / (time.perf_counter() - begun)
