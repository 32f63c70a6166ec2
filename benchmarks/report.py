import time
from collections.abc import Callable

from benchmarks import work


def heading(title: str, yardstick: str) -> None:
    print(f"\n{title:46}{'a second':>10}{yardstick:>11}{'ratio':>8}{'target':>8}  each round")


def in_turns(
    title: str, ours: Callable[[int], float], theirs: Callable[[int], float], target: float
) -> None:
    """Since a machine's speed drifts."""
    rounds = [(ours(number), theirs(number)) for number in range(work.ROUNDS)]
    own, other = sorted(rounds, key=lambda pair: pair[0] / pair[1])[len(rounds) // 2]
    beside(title, own, other, target, " ".join(f"{a / b:.3g}" for a, b in rounds))


def beside(title: str, own: float, other: float, target: float, each_round: str = "") -> None:
    figures = f"{own:10,.0f}{other:11,.1f}{own / other:8.2f}{target or '':8}"
    verdict = "  missed" if own < target * other else ""
    print(f"{title:46}{figures}  {each_round}{verdict}")


def at_most(title: str, value: float, most: float) -> None:
    verdict = "  missed" if value > most else ""
    print(f"{title:46}{value:10.2f}{most:27}{verdict}")


def seconds_for(action: Callable[[], object]) -> float:
    begun = time.perf_counter()
    action()
    return time.perf_counter() - begun
