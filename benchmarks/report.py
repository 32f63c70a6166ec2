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
    ratios = " ".join(f"{a / b:.3g}" for a, b in rounds)
    figures = f"{own:10,.0f}{other:11,.1f}{own / other:8.2f}{target or '':8}"
    print(f"{title:46}{figures}  {ratios}{'  missed' * (own < target * other)}")


def at_most(title: str, value: float, most: float) -> None:
    print(f"{title:46}{value:10.2f}{most:27}{'  missed' * (value > most)}")


def seconds_for(action: Callable[[], object]) -> float:
    begun = time.perf_counter()
    action()
    return time.perf_counter() - begun
