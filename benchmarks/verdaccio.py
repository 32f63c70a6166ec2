"""The yardstick: Verdaccio, with no uplinks and no request log."""

import base64
import hashlib
import io
import json
import subprocess
import tarfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from benchmarks import work
from benchmarks.wrk import reads
from tests.support.author import http_client
from tests.support.programs import ROOT, clean_environment, eventually, free_port

PROGRAM = ROOT / ".scratch/verdaccio/node_modules/.bin/verdaccio"
_CONFIG = {
    "storage": "./storage",
    "auth": {"htpasswd": {"file": "./users"}},
    # With its older kind of token, every publish would spend most of its time on bcrypt.
    "security": {"api": {"jwt": {"sign": {"expiresIn": "1d"}}}},
    "uplinks": {},
    "packages": {"**": {"access": "$all", "publish": "$authenticated"}},
    "log": {"type": "stdout", "level": "fatal"},
}


@contextmanager
def serving(folder: Path) -> Iterator[work.Measures]:
    (folder / "config.json").write_text(json.dumps(_CONFIG))
    url = f"http://127.0.0.1:{free_port()}"
    command = [str(PROGRAM), "--config", "config.json", "--listen", url]
    environment = clean_environment(folder) | {"NODE_ENV": "production", "NODE_NO_WARNINGS": "1"}
    with subprocess.Popen(command, cwd=folder, env=environment) as process:
        try:
            yield _measures(url)
        finally:
            process.terminate()


def _measures(url: str) -> work.Measures:
    client = http_client(url, eventually(lambda: _sign_up(url)))
    numbers = range(work.PACKAGES)

    def publish(number: int) -> None:
        client.put(f"/g{number}", json=_package(url, number)).raise_for_status()

    def searches_a_second(round_number: int) -> float:
        """One at a time: it is faster so, and under wrk few searches would end within the run."""
        begun, words = time.perf_counter(), ("g17", "g500", "g999", *work.TOPICS[:3])
        for word in words:
            client.get("/-/v1/search", params={"text": word, "size": 20}).raise_for_status()
        return len(words) / (time.perf_counter() - begun)

    return {
        "publish": lambda round_number: work.publishes_a_second(publish, round_number),
        "version": reads(url, [f"/g{n}/1.0.0" for n in numbers]),
        "bundle": reads(url, [f"/g{n}/-/g{n}-1.0.0.tgz" for n in numbers]),
        "search": searches_a_second,
    }


def _sign_up(url: str) -> str | None:
    account = {"name": "bench", "password": "bench-password"}
    try:
        return str(
            http_client(url).put("/-/user/org.couchdb.user:bench", json=account).json()["token"]
        )
    except httpx.TransportError:
        return None


def _package(url: str, number: int) -> dict[str, Any]:
    name, code, topics = f"g{number}", work.code_of(number).encode(), work.topics_of(number)
    # Not compressed, so that both registries send as many bytes.
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz", compresslevel=0) as archive:
        member = tarfile.TarInfo("package/index.js")
        member.size = len(code)
        archive.addfile(member, io.BytesIO(code))
    data, file = buffer.getvalue(), f"{name}-1.0.0.tgz"
    about = {"name": name, "description": " ".join(topics), "keywords": topics[:2]}
    dist = {"shasum": hashlib.sha1(data).hexdigest(), "tarball": f"{url}/{name}/-/{file}"}
    return about | {
        "dist-tags": {"latest": "1.0.0"},
        "versions": {"1.0.0": about | {"version": "1.0.0", "dist": dist}},
        "_attachments": {file: {"data": base64.b64encode(data).decode(), "length": len(data)}},
    }
