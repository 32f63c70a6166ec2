"""Installs the command's own wheel into .scratch/client, and fails if it is too large or broken."""

import subprocess
import sys
import tempfile
from pathlib import Path

from registry.versions.client_wheel import client_wheel, wheel_name

MOST_MEGABYTES = 60
FOLDER = Path(".scratch/client").absolute()
URL = f"https://registry.example.com/client/{wheel_name()}"


def install(scratch: Path) -> None:
    wheel = scratch / wheel_name()
    wheel.write_bytes(client_wheel(URL))
    uv = [sys.executable, "-m", "uv", "--quiet"]
    subprocess.run([*uv, "venv", "--clear", "--python", sys.executable, FOLDER], check=True)
    options = ["--compile-bytecode", "--constraint", "constraints.txt", "--python", str(FOLDER)]
    subprocess.run([*uv, "pip", "install", *options, wheel], check=True)


def said_by(scratch: Path, *arguments: str) -> str:
    done = subprocess.run(
        [FOLDER / "bin/ggui-market", *arguments],
        cwd=scratch,
        env={"HOME": str(scratch), "PATH": "/usr/bin:/bin", "GGUI_SIGSTORE_OFFLINE": "1"},
        capture_output=True,
        text=True,
    )
    return done.stdout + done.stderr


def check(scratch: Path) -> None:
    install(scratch)
    megabytes = sum(path.lstat().st_size for path in FOLDER.rglob("*")) / 1e6
    print(f"The command alone takes {megabytes:.0f} MB.")
    if megabytes > MOST_MEGABYTES:
        sys.exit(f"That is more than {MOST_MEGABYTES} MB.")
    said_by(scratch, "plugin", "create", "@acme/review")
    said_by(scratch, "gadget", "create", "@acme/timer")
    for arguments, expected in (
        (["plugin", "pack", "review"], "plugin.json"),
        (["gadget", "pack", "timer"], f"ggui-market[bundling,sigstore] @ {URL}"),
    ):
        said = said_by(scratch, *arguments)
        if expected not in said or "Traceback" in said:
            sys.exit(f"ggui-market {' '.join(arguments)} said:\n{said}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder))
