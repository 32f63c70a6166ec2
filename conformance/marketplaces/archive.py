"""A folder as a tar.gz. It is only ever unpacked in memory, within limits."""

import gzip
import io
import tarfile
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from conformance.limits import FOLDER_BYTES, FOLDER_FILES, spell_size
from conformance.marketplaces.paths import path_fault

LONGEST_HEADER = 4096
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


Folder = Mapping[str, File]


class BadArchive(Exception):
    """The text completes "the archive …"."""


def pack(folder: Folder) -> bytes:
    """The same folder always gives the same bytes."""
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w", encoding="utf-8") as archive:
        for path, file in sorted(folder.items()):
            member = tarfile.TarInfo(path)
            member.size, member.mode = len(file.content), 0o755 if file.executable else 0o644
            archive.addfile(member, io.BytesIO(file.content))
    return gzip.compress(tar.getbuffer(), 6, mtime=0)


class _Member(tarfile.TarInfo):
    def _proc_member(self, archive: Any) -> Any:
        """Judged from the first header, before tarfile spends time on what follows it."""
        if self.type in _EXTRA_HEADERS and not 0 <= self.size <= LONGEST_HEADER:
            raise BadArchive("has an oversized header")
        if self.type not in (tarfile.REGTYPE, tarfile.AREGTYPE, tarfile.DIRTYPE, *_EXTRA_HEADERS):
            raise BadArchive(f"holds {self.name!r}, which is a link or a device, not a file")
        return super()._proc_member(archive)  # type: ignore[misc]


def unpack(data: bytes) -> dict[str, File]:
    try:
        tar = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_LONGEST_TAR + 1)
        if len(tar) > _LONGEST_TAR:
            raise _too_large()
        with tarfile.open(
            fileobj=io.BytesIO(tar), mode="r:", tarinfo=_Member, encoding="utf-8"
        ) as archive:
            return _files(archive, tar)
    except (tarfile.TarError, zlib.error, OSError, EOFError, ValueError, RecursionError) as error:
        raise BadArchive(f"is not a valid tar.gz: {error}") from None


def _files(archive: tarfile.TarFile, tar: bytes) -> dict[str, File]:
    files: dict[str, File] = {}
    size = 0
    for count, member in enumerate(archive):
        path = member.name.removeprefix("./")
        size += member.size
        if size > FOLDER_BYTES or count > 2 * FOLDER_FILES or len(files) > FOLDER_FILES:
            raise _too_large()
        if path != "." and (fault := path_fault(path)):
            raise BadArchive(f"holds {path[:200]!r}, which {fault}")
        if member.size < 0 or member.issparse() or path in files:
            raise BadArchive(f"holds {path!r} twice, or not as a plain file")
        if member.isfile():
            content = tar[member.offset_data : member.offset_data + member.size]
            files[path] = File(content, bool(member.mode & 0o100))
    return files


def _too_large() -> BadArchive:
    return BadArchive(
        f"is over the limit of {spell_size(FOLDER_BYTES)} unpacked or {FOLDER_FILES:,} files"
    )
