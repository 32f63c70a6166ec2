"""Fails unless every dependency has a wheel wherever the project claims to run."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

PLATFORMS = ("x86_64-manylinux_2_36", "aarch64-manylinux_2_36", "aarch64-apple-darwin")
PYTHONS = ("3.11", "3.12", "3.13", "3.14")


def fault_at(platform: str, python: str) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--only-binary", ":all:"]
    command += ["--extra", "s3", "--constraint", "constraints.txt", "pyproject.toml"]
    command += ["--python-platform", platform, "--python-version", python, "--no-python-downloads"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    return f"{platform}, Python {python}:\n{done.stderr}" if done.returncode else ""


if __name__ == "__main__":
    with ThreadPoolExecutor(6) as pool:
        faults = pool.map(lambda place: fault_at(*place), product(PLATFORMS, PYTHONS))
    report = "\n".join(fault for fault in faults if fault)
    if report:
        sys.exit(report)
