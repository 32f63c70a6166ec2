"""Runs git. By default it reads no configuration, so its output depends only on its input."""

import os
import subprocess
import tempfile
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO


class GitError(Exception):
    pass


def plain_environment() -> dict[str, str]:
    unconfigured = {"GIT_CONFIG_NOSYSTEM": "1", "GIT_CONFIG_GLOBAL": os.devnull, "LC_ALL": "C"}
    return {"PATH": os.environ.get("PATH", os.defpath)} | unconfigured


def run_git(
    folder: Path,
    *arguments: str,
    stdin: bytes | IO[bytes] = b"",
    stdout: IO[bytes] | None = None,
    ok: Container[int] = (0,),
    seconds: float = 600,
    environment: dict[str, str] | None = None,
) -> bytes:
    try:
        done = subprocess.run(
            ["git", *arguments],
            cwd=folder,
            env=environment or plain_environment(),
            input=stdin if isinstance(stdin, bytes) else None,
            stdin=None if isinstance(stdin, bytes) else stdin,
            stdout=stdout or subprocess.PIPE,
            stderr=subprocess.PIPE,
            timeout=seconds,
        )
    except FileNotFoundError:
        raise GitError("git is needed for this, and is not installed") from None
    if done.returncode not in ok:
        raise GitError(_failure_message(done))
    return done.stdout


def _failure_message(process: subprocess.CompletedProcess[bytes]) -> str:
    lines = process.stderr.decode(errors="replace").strip().splitlines()
    for line in lines:
        if line.startswith(("fatal:", "error:")):
            return line
    if lines:
        return lines[0]
    return f"git exited with {process.returncode}"


def feed_git(folder: Path, *arguments: str, pieces: Iterable[bytes]) -> bytes:
    """`run_git`, for an input that is too large to hold in memory or on the disk."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            ["git", *arguments],
            cwd=folder,
            env=plain_environment(),
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=errors,
        )
        assert process.stdin
        try:
            with suppress(BrokenPipeError), process.stdin:  # its exit status gives the cause
                process.stdin.writelines(pieces)
        finally:
            process.wait()
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            failed = subprocess.CompletedProcess("git", process.returncode, b"", errors.read())
            raise GitError(_failure_message(failed))
        return output.read()
