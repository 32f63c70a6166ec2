"""`ggui gadget dev`, from a save to the new bundle, with recharts."""

import re
import statistics
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import report
from tests.support.author import http_client
from tests.support.cases import read_cases, write_gadget
from tests.support.programs import ROOT, eventually
from tests.support.shell import Shell


def measure() -> None:
    for esbuild in ("project", "builtin"):
        with tempfile.TemporaryDirectory() as home:
            seconds = _median_seconds(Path(home), esbuild)
        report.at_most(f"dev with recharts, {esbuild} esbuild, s", seconds, 1)


def _median_seconds(home: Path, esbuild: str) -> float:
    folder = write_gadget(
        home / "chart", "@acme", read_cases("tests/interop/gadgets.toml")["cases"]["recharts"]
    )
    (folder / "node_modules").symlink_to(ROOT / ".scratch/gadgets/node_modules")
    source = (entry := folder / "src/index.tsx").read_text()
    with Shell(home, GGUI_ESBUILD=esbuild).start("gadget", "dev", folder) as process:
        client = http_client(re.findall(r"http\S+", process.stdout.readline())[0])

        def save(mark: str) -> None:
            build = client.get("/scene").json()["build"] or "none"
            entry.write_text(f"{source}export const mark = '{mark}';")
            eventually(
                lambda: client.get(f"/scene?{build}").json() and mark in client.get(path).text
            )

        try:
            path = eventually(lambda: (client.get("/scene?x").json() or {}).get("bundlePath"))
            return statistics.median(
                report.seconds_for(partial(save, f"save-{n}")) for n in range(5)
            )
        finally:
            process.terminate()
