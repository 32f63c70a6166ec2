"""Median times of uncached searches and pages as the registry grows."""

import itertools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from benchmarks import work
from tests.support.author import http_client
from tests.support.programs import ROOT

SIZES = (10_000, 100_000)
SAMPLES = 24
PATHS = {
    "search, rare word": "/search?limit=20&q={rare}",
    "search, common word": "/search?limit=20&q={common}",
    "search, two common words": "/search?limit=20&q={common}+{other}",
    "search, a common word's plural": "/search?limit=20&q={common}s",
    "search, a common word with a typo": "/search?limit=20&q={typo}",
    "search, by tag": "/search?limit=20&tag={common}",
    "catalog, rare word": "/browse?q={rare}",
    "catalog, common word": "/browse?q={common}",
    "catalog, home": "/?",
    "catalog, an artifact": "/@team0/{own}?",
}
_nonces = itertools.count()


def measure(registry: Any) -> dict[str, list[float]]:
    """Milliseconds, at each size."""
    figures: dict[str, list[float]] = {}
    environment = registry.environment(DJANGO_SETTINGS_MODULE="registry.site.settings")
    for first, end in itertools.pairwise((0, *SIZES)):
        fill = [sys.executable, "-m", "benchmarks.fill", str(first), str(end)]
        subprocess.run(fill, env=environment, cwd=ROOT, check=True)
        for name, milliseconds in medians(registry.url).items():
            figures.setdefault(name, []).append(milliseconds)
    return figures


def medians(url: str) -> dict[str, float]:
    client = http_client(url)

    def page(path: str) -> Callable[[int], Any]:
        return lambda n: client.get(f"{path.format(**_words(n))}&n={next(_nonces)}")

    def by_meaning(n: int) -> Any:
        query = {"query": "a {common} screen with {other}".format(**_words(n))}
        call = {"name": "ggui_search_blueprints", "arguments": query}
        message = {"jsonrpc": "2.0", "id": n, "method": "tools/call", "params": call}
        answer = client.post("/mcp", json=message, headers={"Accept": "application/json"})
        assert answer.json()["result"]["structuredContent"]["results"], answer.text
        return answer

    asks = {name: page(path) for name, path in PATHS.items()} | {"MCP search": by_meaning}
    return {name: _median(ask) for name, ask in asks.items()}


def _words(n: int) -> dict[str, str]:
    return {
        "rare": f"{9000 + n}x",
        "common": work.TOPICS[n],
        "typo": work.TOPICS[n][1::-1] + work.TOPICS[n][2:],
        "other": work.TOPICS[n - 7],
        "own": f"{work.topics_of(n)[0]}-{n}x",
    }


def _median(ask: Callable[[int], Any]) -> float:
    times = []
    for n in range(SAMPLES):
        begun = time.perf_counter()
        ask(n).raise_for_status()
        times.append(time.perf_counter() - begun)
    return statistics.median(times) * 1000
