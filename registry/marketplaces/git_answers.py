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

# These limits apply to each marketplace. The newest answer is kept whatever its size.
_MOST_FILES = 64
_MOST_BYTES = 256 * MIB

_UPLOAD_PACK = (
    "-c",
    "uploadpack.allowFilter=true",
    "-c",
    "uploadpack.allowReachableSHA1InWant=true",
    "upload-pack",
    "--strict",
    "--stateless-rpc",
)
_ONLY_SUCCESS = range(1)
_ANY_EXIT_STATUS = range(256)
_locks_by_answer: WeakValueDictionary[Path, threading.Lock] = WeakValueDictionary()


def answer(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    """With no request, the advertisement. The caller closes the file."""
    common = None if request is None else common_form(request, repository.parents)
    with suppress(GitError, OSError):
        if request is None or common is not None:
            return _cached_answer(repository, protocol, common)
        return _uncached_answer(repository, protocol, request)
    # The disk is full, or git refuses the request, and then it may tell the client why.
    if output := _run(repository, protocol, request, ok=_ANY_EXIT_STATUS):
        return io.BytesIO(output)
    raise Refusal(Code.INVALID_REQUEST, "git cannot read the request")


def _cached_answer(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    name = sha256_hex(repr((repository.state, protocol, request)).encode())
    path = repository.folder / ANSWERS / name
    with _locks_by_answer.setdefault(path, threading.Lock()):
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
        stats = {path: path.stat() for path in folder.iterdir()}
        newest_first = sorted(stats, key=lambda path: stats[path].st_mtime_ns, reverse=True)
        total_bytes = 0
        for index, path in enumerate(newest_first):
            total_bytes += stats[path].st_size
            if index > 0 and (index >= _MOST_FILES or total_bytes > _MOST_BYTES):
                path.unlink()


def _uncached_answer(repository: Repository, protocol: int, request: bytes) -> IO[bytes]:
    """It goes to a file, so that a slow client holds neither memory nor a process."""
    with tempfile.TemporaryFile(dir=repository.folder) as file:
        _run(repository, protocol, request, file)
        return os.fdopen(os.dup(file.fileno()), "rb")


def _run(
    repository: Repository,
    protocol: int,
    request: bytes | None,
    output: IO[bytes] | None = None,
    ok: range = _ONLY_SUCCESS,
) -> bytes:
    arguments = list(_UPLOAD_PACK)
    if request is None:
        arguments.append("--advertise-refs")
    return run_git(
        repository.folder,
        *arguments,
        ".",
        stdin=request or b"",
        stdout=output,
        ok=ok,
        environment=plain_environment() | {"GIT_PROTOCOL": f"version={protocol}"},
    )
