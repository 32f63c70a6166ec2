"""Laptops that open within ten seconds, each with a new connection and a token not yet seen."""

import asyncio
import gzip
import itertools
import re
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlsplit

from benchmarks import plain_git, report
from benchmarks.wrk import GIT_HEADERS

CLIENTS = 2000
SECONDS = 10


def measure(author: Any, name: str, tokens: list[str]) -> None:
    def keep_publishing() -> None:
        for minor in itertools.count(1):
            if is_over.wait(1):
                return
            author.publish(author.folder(name="p0", version=f"1.{minor}.0", visibility="private"))

    is_over = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        publishing = pool.submit(keep_publishing)
        try:
            polls = asyncio.run(Morning(author.url, name).run(tokens))
        finally:
            is_over.set()
    publishing.result()
    report.at_most(
        "a morning: p99 of 2,000 polls, ms", statistics.quantiles(polls, n=100)[98] * 1000, 100
    )


class Morning:
    """On bare sockets, since a library would take more of the machine than the server does."""

    def __init__(self, url: str, name: str) -> None:
        self._port, self._path, self._tips = urlsplit(url).port, f"/m/{name}.git", dict[str, None]()

    async def run(self, tokens: list[str], seconds: float = SECONDS) -> list[float]:
        clients = []
        async with asyncio.TaskGroup() as group:
            begun = time.perf_counter()
            for number, token in enumerate(tokens):
                due = begun + number * seconds / len(tokens)
                await asyncio.sleep(due - time.perf_counter())
                clients.append(group.create_task(self._client(token, due, number % 10 == 0)))
        return [each.result() for each in clients]

    async def _client(self, token: str, due: float, fetches: bool) -> float:
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port)

        async def ask(route: str, body: str = "", status: int = 200) -> bytes:
            login = {"Authorization": f"Bearer {token}"} if status == 200 else {}
            headers = GIT_HEADERS | login | {"Host": "registry", "Content-Length": str(len(body))}
            head = "".join(f"{key}: {value}\r\n" for key, value in headers.items())
            start = f"{'POST' if body else 'GET'} {self._path}/{route} HTTP/1.1"
            writer.write(f"{start}\r\n{head}\r\n{body}".encode())
            answer = await reader.readuntil(b"\r\n\r\n")
            if int(answer.split()[1]) != status:
                raise RuntimeError(f"a request failed: {answer!r}")
            content = await reader.readexactly(
                int(re.findall(rb"content-length: (\d+)", answer)[0])
            )
            return gzip.decompress(content) if b"encoding: gzip" in answer else content

        await ask("info/refs?service=git-upload-pack", status=401)  # git tries without first
        await ask("info/refs?service=git-upload-pack")
        tip = (await ask("git-upload-pack", plain_git.POLL_WITH_TAGS))[4:44].decode()
        seconds = time.perf_counter() - due
        self._tips[tip] = None
        if fetches:  # the update by one revision, or a clone while there has been only one
            earlier = list(self._tips)[: list(self._tips).index(tip)][-1:]
            has = [f"have {each}" for each in earlier] or ["deepen 1", "done"]
            fetch = plain_git.request(
                "fetch", "thin-pack", "no-progress", "ofs-delta", f"want {tip}", *has
            )
            if b"PACK" not in await ask("git-upload-pack", fetch):
                raise RuntimeError("a fetch got no pack")
        writer.close()
        return seconds
