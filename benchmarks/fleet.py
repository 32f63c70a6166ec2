"""10,000 machines that check in within a minute, and the commands that run at each start."""

import asyncio
import json
import statistics
import subprocess
import sys
import time
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from benchmarks import morning, report, throughput
from benchmarks.working_day import fill
from tests.support.programs import BIN, clean_environment
from tests.support.repositories import write

MACHINES = 10_000
SECONDS = 60
PLUGINS = [f"plugin{number}" for number in range(10)]
_RUNS = 21


def measure(registry: Any) -> None:
    author = registry.new_author()
    for name in PLUGINS:
        author.publish(author.folder(name=name, visibility="private"))
    author.marketplace(*PLUGINS, private=True)
    tokens = json.loads(fill(registry, "people", author.scope))["tokens"]
    for title in ("their first", "unchanged"):
        throughput.wait_until_idle(registry)
        check_ins, polls = asyncio.run(_with_polls(author, tokens))
        report.at_most(f"p99 of 10,000 check-ins, {title}, ms", _p99_ms(check_ins), 100)
        report.at_most("p99 of 2,000 polls meanwhile, ms", _p99_ms(polls), 100)
    _measure_commands(registry, author)


def _p99_ms(seconds: list[float]) -> float:
    return statistics.quantiles(seconds, n=100)[98] * 1000


async def _with_polls(author: Any, tokens: list[str]) -> tuple[list[float], list[float]]:
    polls = morning.Morning(author.url, author.tag).run(tokens, SECONDS)
    return await asyncio.gather(_check_in_all(author, tokens), polls)


async def _check_in_all(author: Any, tokens: list[str]) -> list[float]:
    machines = []
    async with asyncio.TaskGroup() as group:
        begun = time.perf_counter()
        for number in range(MACHINES):
            due = begun + number * SECONDS / MACHINES
            await asyncio.sleep(due - time.perf_counter())
            token = tokens[number % len(tokens)]
            machines.append(group.create_task(_check_in(author, token, number, due)))
    return [each.result() for each in machines]


async def _check_in(author: Any, token: str, number: int, due: float) -> float:
    plugins = [{"marketplace": author.tag, "name": name, "version": "1.0.0"} for name in PLUGINS]
    said = {"machine": str(number), "host": f"laptop{number}", "marketplaces": [author.tag]}
    body = json.dumps(said | {"plugins": plugins})
    reader, writer = await asyncio.open_connection("127.0.0.1", urlsplit(author.url).port)
    writer.write(
        f"POST /v1/checkins HTTP/1.1\r\nHost: registry\r\nAuthorization: Bearer {token}\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
        f"Connection: close\r\n\r\n{body}".encode()
    )
    answer = await reader.read()
    writer.close()
    if not answer.endswith(b'{"recalls":[],"unreadable":[]}'):
        raise RuntimeError(f"a check-in failed: {answer!r}")
    return time.perf_counter() - due


def _measure_commands(registry: Any, author: Any) -> None:
    home, url = registry.folder / "laptop", f"{author.url}/m/{author.tag}.git"
    files: dict[str, Any] = {f"cache/{author.tag}/{name}/1.0.0/a.md": "" for name in PLUGINS}
    files["known_marketplaces.json"] = {author.tag: {"source": {"source": "git", "url": url}}}
    write(home / ".claude/plugins", files)
    environment = clean_environment(home) | {"PATH": "/usr/bin:/bin"}

    def run(*command: object, stdin: str = "") -> str:
        words = list(map(str, command))
        options: dict[str, Any] = {"env": environment, "cwd": home, "input": stdin, "text": True}
        done = subprocess.run(words, capture_output=True, check=True, **options)
        return str(done.stdout + done.stderr)

    ggui = partial(run, BIN / "ggui")
    ggui("setup", url, "--token", author.token)
    request = f"protocol=http\nhost={urlsplit(url).netloc}\n\n"
    check_in = partial(ggui, "checkin", "--registry", author.url)
    credential = partial(ggui, "credential", "get", stdin=request)
    if check_in() or "password=" not in credential():
        raise RuntimeError("the hook or the helper does not work")
    yardstick = partial(run, sys.executable, "-c", "import httpx")
    for title, command in (("ggui checkin", check_in), ("ggui credential get", credential)):
        ratios = [report.seconds_for(command) / report.seconds_for(yardstick) for _ in range(_RUNS)]
        report.at_most(f"{title}, beside importing httpx", statistics.median(ratios), 1.5)

    having = ("marketplace", "machines", author.tag, "--having", f"{author.scope}/{PLUGINS[0]}")
    listing = partial(ggui, *having, "--registry", author.url, "--token", author.token)
    if listing().count("laptop") != MACHINES:
        raise RuntimeError("not every machine is listed")
    seconds = statistics.median(report.seconds_for(listing) for _ in range(5))
    report.at_most("machines --having, all 10,000, s", seconds, 1)
