"""A folder as a tar.gz. It is read within limits, and no path in it is ever used on a disk."""

import gzip
import tarfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, NamedTuple, cast

from conformance.limits import FOLDER_BYTES, FOLDER_DEPTH, FOLDER_FILES, MIB, spell_size
from conformance.marketplaces.paths import path_fault
from conformance.system.spool import Data, Spool, opened, pieces_of

LONGEST_HEADER = 4096
_WITH_A_GZIP_HEADER = 31
_LONGEST_TAR = FOLDER_BYTES + FOLDER_FILES * 3072  # a file's headers and padding
_EXTRA_HEADERS = (
    tarfile.XHDTYPE,
    tarfile.XGLTYPE,
    tarfile.SOLARIS_XHDTYPE,
    tarfile.GNUTYPE_LONGNAME,
)


class File(NamedTuple):
    content: bytes
    executable: bool = False

    @property
    def data(self) -> Data:
        """For code that passes over every file, since `content` reads all of one into memory."""
        return self[0]


class _SpooledFile(File):
    @property
    def content(self) -> bytes:
        return bytes(self.data)


def file_of(data: Data, executable: bool = False) -> File:
    if isinstance(data, bytes):
        return File(data, executable)
    return _SpooledFile(cast(bytes, data), executable)


Folder = Mapping[str, File]


class Member(NamedTuple):
    path: str
    size: int
    executable: bool
    content: IO[bytes]


class BadArchive(Exception):
    """The text completes "the archive …"."""


def pack(folder: Folder) -> bytes:
    """The same folder always gives the same bytes."""
    return bytes(spooled_pack(folder))


def spooled_pack(folder: Folder) -> Data:
    return Spool().keep(_gzipped(_tar_of(folder)))


def _tar_of(folder: Folder) -> Iterator[bytes]:
    size = 0
    for path, file in sorted(folder.items()):
        member = tarfile.TarInfo(path)
        member.size = len(file.data)
        member.mode = 0o755 if file.executable else 0o644
        header = member.tobuf(tarfile.PAX_FORMAT, "utf-8")
        padding = bytes(-member.size % tarfile.BLOCKSIZE)
        yield header
        yield from pieces_of(file.data)
        yield padding
        size += len(header) + member.size + len(padding)
    ending = 2 * tarfile.BLOCKSIZE
    yield bytes(ending + -(size + ending) % tarfile.RECORDSIZE)


def _gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(6, wbits=_WITH_A_GZIP_HEADER)
    yield from map(compressor.compress, pieces)
    yield compressor.flush()


class _CheckedTarInfo(tarfile.TarInfo):
    def _proc_member(self, archive: Any) -> Any:
        """Checks a member's first header before tarfile spends time on what follows it."""
        if self.type in _EXTRA_HEADERS and not 0 <= self.size <= LONGEST_HEADER:
            raise BadArchive("has an oversized header")
        if self.offset > _LONGEST_TAR:
            raise over_the_limits()
        if self.type not in (tarfile.REGTYPE, tarfile.AREGTYPE, tarfile.DIRTYPE, *_EXTRA_HEADERS):
            raise BadArchive(f"holds {self.name!r}, which is a link or a device, not a file")
        return super()._proc_member(archive)  # type: ignore[misc]


def unpack(data: Data, listed: Iterable[str] | None = None) -> dict[str, File]:
    """With the manifest's paths as `listed`, it refuses a path deeper than those and the limit."""
    most_slashes = FOLDER_DEPTH - 1
    for path in listed or ():
        most_slashes = max(most_slashes, path.count("/"))
    files = {}
    spool = Spool()
    with _as_bad_archive():
        for member in members(opened(data)):
            if listed is not None and member.path.count("/") > most_slashes:
                raise BadArchive(f"holds a path of more than {FOLDER_DEPTH} parts")
            files[member.path] = file_of(spool.keep_file(member.content), member.executable)
    return files


def members(source: IO[bytes]) -> Iterator[Member]:
    """A member is readable until the next is taken, so memory does not grow with the folder."""
    paths: set[str] = set()
    size = 0
    with (
        _as_bad_archive(),
        gzip.GzipFile(fileobj=source, mode="rb") as tar,
        tarfile.open(fileobj=tar, mode="r:", tarinfo=_CheckedTarInfo, encoding="utf-8") as archive,
    ):
        for count, member in enumerate(iter(archive.next, None)):
            # tarfile would otherwise keep every header that it has read.
            archive.members.clear()  # type: ignore[attr-defined]
            path = member.name.removeprefix("./")
            size += member.size
            has_too_many_members = count > 2 * FOLDER_FILES  # folders are members too
            if size > FOLDER_BYTES or has_too_many_members or len(paths) > FOLDER_FILES:
                raise over_the_limits()
            if path != "." and (fault := path_fault(path)):
                raise BadArchive(f"holds {path[:200]!r}, which {fault}")
            if member.size < 0 or member.issparse() or path in paths:
                raise BadArchive(f"holds {path!r} twice, or not as a plain file")
            if member.isfile() and (content := archive.extractfile(member)):
                paths.add(path)
                yield Member(path, member.size, bool(member.mode & 0o100), content)
        if len(tar.read(MIB + 1)) > MIB:  # Reading to the end also checks gzip's checksum.
            raise over_the_limits()


@contextmanager
def _as_bad_archive() -> Iterator[None]:
    try:
        yield
    except (tarfile.TarError, zlib.error, OSError, EOFError, ValueError, RecursionError) as error:
        if isinstance(error, OSError) and error.errno:  # the disk has failed, and not the archive
            raise
        raise BadArchive(f"is not a valid tar.gz: {error}") from None


def over_the_limits() -> BadArchive:
    return BadArchive(
        f"is over the limit of {spell_size(FOLDER_BYTES)} unpacked or {FOLDER_FILES:,} files"
    )
