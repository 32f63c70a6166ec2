"""The peak memory of each process that handles a plugin of the largest size."""

import base64
import random
import re
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks import report
from conformance.limits import FOLDER_BYTES, MIB
from tests.support.programs import BIN
from tests.support.repositories import git, write

_MOST_MB = 200


def measure(registry: Any) -> None:
    """Half is one file that does not compress, and half is text in files of 1 MB."""
    author, folder, dice = registry.new_author(), registry.folder / "large", random.Random(0)
    write(folder, {".claude-plugin/plugin.json": {"name": "large", "version": "1.0.0"}})
    write(folder, {"model.bin": dice.randbytes(FOLDER_BYTES // 2)})
    for number in range(FOLDER_BYTES // 2 // MIB):
        write(folder, {f"data/{number}.txt": base64.encodebytes(dice.randbytes(776_000))})
    settings = registry.environment(GGUI_REGISTRY=registry.url, GGUI_REGISTRY_TOKEN=author.token)
    publish = ["ggui", "plugin", "publish", str(folder), "--scope", author.scope]
    report.at_most("publish: the command, MB", _peak_of(publish, settings), _MOST_MB)
    git(registry.folder, "clone", author.marketplace("large"), "clone")
    for role in ("web", "worker"):
        [process] = registry.children(role)
        peak = max(map(_peak_so_far, [process, *process.children(recursive=True)]))
        report.at_most(f"publish and clone: the {role} process, MB", peak, _MOST_MB)
    backup = str(registry.folder / "backup.zip")
    report.at_most("backup, MB", _peak_of(["ggui-registry", "backup", backup], settings), _MOST_MB)
    embedded = {name: settings[name] for name in settings.keys() - {"DATABASE_URL", "REDIS_URL"}}
    embedded["GGUI_DATA_DIR"] = str(registry.folder / "restored")
    report.at_most(
        "restore, MB", _peak_of(["ggui-registry", "restore", backup], embedded), _MOST_MB
    )


def _peak_of(command: list[str], environment: Mapping[str, str]) -> float:
    program, *arguments = command
    process = subprocess.Popen(
        [BIN / program, *arguments], env=environment, stdout=subprocess.DEVNULL
    )
    peak = 0.0
    while process.poll() is None:
        peak = max(peak, _peak_so_far(process))
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{program} failed")
    return peak


def _peak_so_far(process: Any) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0
