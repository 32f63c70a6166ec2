"""Programs that tests start, and the environment that keeps them on this machine."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as trial:
        return trial.getsockname()[1]


def clean_environment(home):
    """Nothing of the developer's, and a dead proxy for any address but loopback."""
    kept = ("PATH", "TMPDIR", "COVERAGE_PROCESS_CONFIG")
    dead_end = "http://127.0.0.1:9"
    return {name: os.environ[name] for name in kept if name in os.environ} | {
        "HOME": str(home),
        "LANG": "C.UTF-8",
        "GGUI_SIGSTORE_OFFLINE": "1",
        "http_proxy": dead_end,
        "https_proxy": dead_end,
        "no_proxy": "127.0.0.1,localhost",
    }


def require_program(*names, also_in=()):
    path = os.pathsep.join([os.environ["PATH"], *map(str, also_in)])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    stop = pytest.fail if os.environ.get("GGUI_TEST_REQUIRE_PROGRAMS") else pytest.skip
    return stop(f"{names[0]} is not installed")


def eventually(condition, seconds=60):
    """The condition's value once it is true. The limit only ends a test that is stuck."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.05)
    return value


def with_own_mounts():
    """The start of a command whose mounts no other process sees."""
    start = [require_program("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*start, "true"], capture_output=True).returncode:
        pytest.skip("this system allows no user namespaces")
    return start
