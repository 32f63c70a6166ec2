"""What a long history costs: to build, to clone and to change."""

import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks import report
from benchmarks.fill_history import NAME
from conformance.limits import MIB
from tests.support.programs import ROOT
from tests.support.repositories import git

_POLLERS = 8


def measure(registry: Any) -> None:
    author = registry.new_author()
    archive_url = _small_marketplace(author)
    environment = registry.environment(DJANGO_SETTINGS_MODULE="registry.site.settings")
    fill = [sys.executable, "-m", "benchmarks.fill_history", author.name, author.scope]
    subprocess.run(fill, env=environment, cwd=ROOT, check=True)
    url = f"{registry.url}/m/{NAME}.git"
    poll = partial(git, registry.folder, "ls-remote", url, "main")

    before = _cpu_seconds(registry)
    poll()
    report.at_most("a cold rebuild, s of CPU", _cpu_seconds(registry) - before, 7.7)
    _compare_clones("a full clone, beside a repacked one", url, registry.folder / "first")

    shutil.rmtree(registry.data / "git")
    slowest = 0.0
    with ThreadPoolExecutor(_POLLERS) as pool:
        # Each has a query of its own, since like requests would wait as one.
        manifest = partial(author.http.get, f"/m/{NAME}/marketplace.json")
        waiting = [pool.submit(manifest, params={"n": number}) for number in range(_POLLERS)]
        while not all(future.done() for future in waiting):
            time.sleep(0.3)
            slowest = max(slowest, report.seconds_for(lambda: _read_others(author, archive_url)))
    report.at_most("others' slowest read meanwhile, s", slowest, 1)
    report.at_most(
        "its own readers who were refused", sum(each.result().is_error for each in waiting), 0
    )

    after_publish, after_yank = [], []
    for number in range(40):
        version = f"2.{number}.0"
        author.publish(author.folder(name=f"old{number}", version=version))
        after_publish.append(report.seconds_for(poll))
        author.yank(f"old{number}", version)
        after_yank.append(report.seconds_for(poll))
    report.at_most("a poll after a publish, s", median(after_publish), 1)
    report.at_most("after a yank, beside that", median(after_yank) / median(after_publish), 2)
    _compare_clones("a full clone after those 80 builds", url, registry.folder / "second")


def _small_marketplace(author: Any) -> str:
    author.publish(author.folder())
    author.marketplace("review")
    return str(author.http.get(author.route("review", "1.0.0")).json()["archiveUrl"])


def _read_others(author: Any, archive_url: str) -> None:
    """With a query that is new each time, so that neither is in the read cache."""
    for url in (f"/m/{author.tag}/marketplace.json", archive_url):
        author.http.get(url, params={"at": time.time()}).raise_for_status()


def _cpu_seconds(registry: Any) -> float:
    """Of the web processes, and of the git processes that they have waited for."""
    [web] = registry.children("web")
    family: list[psutil.Process] = [web, *web.children(recursive=True)]
    return sum(sum(process.cpu_times()[:4]) for process in family)


def _compare_clones(title: str, url: str, folder: Path) -> None:
    def pack_bytes() -> int:
        return sum(path.stat().st_size for path in folder.glob("objects/pack/*.pack"))

    git(folder.parent, "clone", "--bare", url, folder)
    as_sent = pack_bytes()
    git(folder, "repack", "-adf")
    report.at_most(f"{title} ({as_sent / MIB:.1f} MB)", as_sent / pack_bytes(), 1.5)
