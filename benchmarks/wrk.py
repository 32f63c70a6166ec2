"""Load from wrk, on 16 connections."""

import json
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tests.support.author import http_client

SECONDS = 3
# NONCE in a path becomes a new number each time, so that no cache can answer.
_SCRIPT = """
local paths, sent = {%s}, os.time() * 100000
request = function()
  sent = sent + 1
  return wrk.format(nil, (paths[math.random(#paths)]:gsub("NONCE", string.format("%%d", sent))))
end
done = function(total, latency)
  local e = total.errors
  print("RESULT", total.requests, total.duration, latency:percentile(99),
        e.connect + e.read + e.write + e.status + e.timeout)
end
"""


@dataclass(frozen=True)
class Load:
    per_second: float
    p99_ms: float


def load(url: str, paths: Iterable[str], token: str = "") -> Load:
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(_SCRIPT % ",".join(map(json.dumps, paths)))
        script.flush()
        command = ["wrk", "-t1", "-c16", "--timeout", "60s", "-s", script.name]
        command += ["-H", f"Authorization: Bearer {token}"] if token else []
        output = subprocess.check_output([*command, f"-d{SECONDS}s", url], text=True)
    requests, microseconds, p99, errors = map(float, re.split("RESULT", output)[1].split())
    if errors or not requests:
        raise RuntimeError(f"not every answer was a success:\n{output}")
    return Load(requests / microseconds * 1e6, p99 / 1000)


def reads(url: str, paths: list[str], token: str = "") -> Callable[[int], float]:
    """Reads a second. Before the first round, each path is read once."""

    def measure(round_number: int) -> float:
        with http_client(url, token) as client:
            for path in () if round_number else paths:
                client.get(path).raise_for_status()
        return load(url, paths, token).per_second

    return measure
