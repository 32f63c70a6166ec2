"""git's answers to its clients. A common one is made once for each state of a repository."""

import io
import os
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO
from weakref import WeakValueDictionary

from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal
from conformance.limits import MIB
from conformance.system.git import GitError, plain_environment, run_git
from registry.marketplaces.git_requests import common_form
from registry.marketplaces.repository import ANSWERS, Repository

# For each marketplace. The newest answer is kept whatever its size.
_MOST_FILES = 64
_MOST_BYTES = 256 * MIB

_UPLOAD_PACK = (
    *("-c", "uploadpack.allowFilter=true", "-c", "uploadpack.allowReachableSHA1InWant=true"),
    *("upload-pack", "--strict", "--stateless-rpc"),
)
_making: WeakValueDictionary[Path, threading.Lock] = WeakValueDictionary()


def answer(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    """With no request, the advertisement. The caller closes the file."""
    common = request and common_form(request, repository.parents)
    with suppress(GitError, OSError):
        if request is None or common is not None:
            return _kept(repository, protocol, common)
        return _in_a_file(repository, protocol, request)
    # The disk is full, or git refuses the request, and then it may tell the client why.
    if output := _run(repository, protocol, request, ok=range(256)):
        return io.BytesIO(output)
    raise Refusal(Code.INVALID_REQUEST, "git cannot read the request")


def _kept(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    name = sha256_hex(repr((repository.state, protocol, request)).encode())
    path = repository.folder / ANSWERS / name
    with _making.setdefault(path, threading.Lock()):
        with suppress(FileNotFoundError):
            os.utime(path)
            return path.open("rb")
        path.parent.mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".") as draft:
            _run(repository, protocol, request, draft)
            os.fsync(draft.fileno())
            with suppress(FileExistsError):  # another process was quicker
                os.link(draft.name, path)
        file = path.open("rb")
    _evict(path.parent)
    return file


def _evict(folder: Path) -> None:
    with suppress(FileNotFoundError):
        files = sorted(((p.stat(), p) for p in folder.iterdir()), key=lambda f: -f[0].st_mtime_ns)
        size = 0
        for count, (about, path) in enumerate(files):
            size += about.st_size
            if count and (count >= _MOST_FILES or size > _MOST_BYTES):
                path.unlink()


def _in_a_file(repository: Repository, protocol: int, request: bytes) -> IO[bytes]:
    """So that a slow client holds neither memory nor a process."""
    with tempfile.TemporaryFile(dir=repository.folder) as file:
        _run(repository, protocol, request, file)
        return os.fdopen(os.dup(file.fileno()), "rb")


def _run(
    repository: Repository,
    protocol: int,
    request: bytes | None,
    output: IO[bytes] | None = None,
    ok: range = range(1),
) -> bytes:
    return run_git(
        repository.folder,
        *_UPLOAD_PACK,
        *["--advertise-refs"] * (request is None),
        ".",
        stdin=request or b"",
        stdout=output,
        ok=ok,
        environment=plain_environment() | {"GIT_PROTOCOL": f"version={protocol}"},
    )
