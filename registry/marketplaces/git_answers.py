"""git's answers to its clients. A common one is made once for each state of a repository."""

import io
import os
import re
import tempfile
import threading
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import IO
from weakref import WeakValueDictionary

from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal
from conformance.limits import MIB
from conformance.system.git import GitError, plain_environment, run_git
from registry.marketplaces.git_cache import ANSWERS, LITTLE_MEMORY, Repository
from registry.marketplaces.git_requests import as_packet, common_form
from registry.marketplaces.repository import current_repository, with_repository
from registry.models import Marketplace

# These limits apply to each marketplace. The newest answer is kept whatever its size.
_MOST_FILES = 64
_MOST_BYTES = 256 * MIB

_WANT = re.compile(rb"want ([0-9a-fA-F]{40})")
_UPLOAD_PACK = (
    *LITTLE_MEMORY,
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
    try:
        return _answer(repository, protocol, request)
    except GitError:
        return _refusal(repository, protocol, request)


def current_answer(marketplace: Marketplace, protocol: int, request: bytes | None) -> IO[bytes]:
    """`answer`, from a cache that is built again if it turns out to be damaged."""
    try:
        return with_repository(marketplace, lambda current: _answer(current, protocol, request))
    except GitError:
        return _refusal(current_repository(marketplace), protocol, request)


def _answer(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    if unreachable := _unreachable_wants(repository, request):
        return _not_our_ref(unreachable)
    common = None if request is None else common_form(request, repository.parents)
    try:
        if request is None or common is not None:
            return _cached_answer(repository, protocol, common)
        return _uncached_answer(repository, protocol, request)
    except (GitError, OSError):  # the disk may be full
        return io.BytesIO(_run(repository, protocol, request))


def _refusal(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    """git has failed, and may tell the client why."""
    if unreachable := _unreachable_wants(repository, request):
        return _not_our_ref(unreachable)
    if output := _run(repository, protocol, request, ok=_ANY_EXIT_STATUS):
        return io.BytesIO(output)
    raise Refusal(Code.INVALID_REQUEST, "git cannot read the request")


def _unreachable_wants(repository: Repository, request: bytes | None) -> set[bytes]:
    """git gives any object that it has to whoever knows its id, and a prune may be yet to come."""
    wants = {object_id.lower() for object_id in _WANT.findall(request or b"")}
    wants -= {tip.encode() for tip in repository.parents}
    if wants:
        wants.difference_update(_reachable_objects(repository.folder, repository.state).split())
    return wants


@lru_cache(4)
def _reachable_objects(folder: Path, state: object) -> bytes:
    return run_git(folder, "--git-dir=.", "rev-list", "--all", "--objects", "--no-object-names")


def _not_our_ref(object_ids: set[bytes]) -> IO[bytes]:
    return io.BytesIO(as_packet(b"ERR upload-pack: not our ref " + min(object_ids)))


def _cached_answer(repository: Repository, protocol: int, request: bytes | None) -> IO[bytes]:
    name = sha256_hex(repr((repository.state, protocol, request)).encode())
    path = repository.folder / ANSWERS / name
    with _locks_by_answer.setdefault(path, threading.Lock()):
        with suppress(FileNotFoundError):
            if _is_sealed(path):
                _seal(path)
                return path.open("rb")
            path.unlink()
        path.parent.mkdir(exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".") as draft:
            _run(repository, protocol, request, draft)
            os.fsync(draft.fileno())
            _seal(Path(draft.name))
            with suppress(FileExistsError):  # another process was quicker
                os.link(draft.name, path)
        file = path.open("rb")
    _evict(path.parent)
    return file


def _seal(path: Path) -> None:
    """Notes its use, and sets its time of modification to its size, so that any write shows."""
    os.utime(path, (time.time(), path.stat().st_size))


def _is_sealed(path: Path) -> bool:
    status = path.stat()
    return status.st_mtime == status.st_size


def _evict(folder: Path) -> None:
    with suppress(FileNotFoundError):
        stats = {path: path.stat() for path in folder.iterdir()}
        newest_first = sorted(stats, key=lambda path: stats[path].st_atime_ns, reverse=True)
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
