"""Load from wrk, on 16 connections."""

import json
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from tests.support.author import http_client

SECONDS = 3
GIT_HEADERS = {
    "Git-Protocol": "version=2",
    "Content-Type": "application/x-git-upload-pack-request",
    "Accept-Encoding": "deflate, gzip",
}
# NONCE in a path becomes a new number each time, so that no cache can answer.
_SCRIPT = """
local paths, tokens, body, sent = {%s}, {%s}, %s, os.time() * 100000
local function made(path, token)
  wrk.headers["Authorization"] = token and "Bearer " .. token
  return wrk.format(body and "POST", path, nil, body)
end
local ready = {}
init = function()
  for n = 1, paths[1]:find("NONCE") and 0 or 20000 do
    ready[n] = made(paths[math.random(#paths)], tokens[math.random(math.max(#tokens, 1))])
  end
end
request = function()
  sent = sent + 1
  return ready[sent %% 20000 + 1]
    or made((paths[math.random(#paths)]:gsub("NONCE", string.format("%%d", sent))))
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


def load(url: str, paths: Iterable[str], tokens: Sequence[str] = (), git_request: str = "") -> Load:
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        listed = (",".join(map(json.dumps, each)) for each in (paths, tokens))
        script.write(_SCRIPT % (*listed, json.dumps(git_request) if git_request else "nil"))
        script.flush()
        command = ["wrk", "-t1", "-c16", "--timeout", "60s", "-s", script.name]
        if git_request:
            for name, value in GIT_HEADERS.items():
                command += ["-H", f"{name}: {value}"]
        output = subprocess.check_output([*command, f"-d{SECONDS}s", url], text=True)
    requests, microseconds, p99, errors = map(float, re.split("RESULT", output)[1].split())
    if errors or not requests:
        raise RuntimeError(f"not every answer was a success:\n{output}")
    return Load(requests / microseconds * 1e6, p99 / 1000)


def reads(url: str, paths: list[str], tokens: Sequence[str] = ()) -> Callable[[int], float]:
    """Reads a second. Before the first round, each path is read once."""

    def measure(round_number: int) -> float:
        if round_number == 0:
            with http_client(url, tokens[0] if tokens else "") as client:
                for path in paths:
                    client.get(path).raise_for_status()
        return load(url, paths, tokens).per_second

    return measure
