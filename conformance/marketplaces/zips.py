"""Reads a zip as people make them, within an archive's limits. No path is used on a disk."""

import errno
import stat
import zlib
from contextlib import suppress
from typing import IO, Any, cast
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from conformance import lfs
from conformance.limits import FOLDER_BYTES, FOLDER_DEPTH, FOLDER_FILES, MIB
from conformance.marketplaces.archive import BadArchive, File, file_of, over_the_limits
from conformance.marketplaces.clutter import clutter_in
from conformance.marketplaces.paths import folder_faults
from conformance.system.spool import Spool

_LARGEST_INDEX = 10 * MIB
_IS_ENCRYPTED, _HAS_UTF8_NAMES = 0x1, 0x800


class _ReadInPieces:
    """zipfile reads a zip's whole index at once, and then takes ten times its size in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int = -1) -> bytes:
        if size > _LARGEST_INDEX:
            raise over_the_limits()
        return self._file.read(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


def is_a_zip(start: bytes) -> bool:
    return start[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def unzip(file: IO[bytes]) -> tuple[dict[str, File], list[str]]:
    """Its files, and notes on what was left out. Raises BadArchive."""
    try:
        with ZipFile(cast(IO[bytes], _ReadInPieces(file))) as archive:
            wanted, notes = _chosen(archive.infolist())
            spool, files = Spool(), {}
            for path, member in wanted.items():
                with archive.open(member) as content:  # which ends at the size that was declared
                    files[path] = file_of(spool.keep_file(content), bool(_mode(member) & 0o100))
                if lfs.is_pointer(files[path].data):
                    raise BadArchive(
                        f"holds {path}, which is a Git LFS pointer, not the file itself"
                    )
            return files, notes
    except (BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
        raise BadArchive(f"is damaged: {error}") from None
    except OSError as error:
        if error.errno == errno.EINVAL:  # a seek to before its start
            raise BadArchive("is damaged: its index is wrong") from None
        raise


def _chosen(members: list[ZipInfo]) -> tuple[dict[str, ZipInfo], list[str]]:
    wanted: dict[str, ZipInfo] = {}
    left_out = set()
    for member in members:
        path = _path_of(member)
        if path.endswith("/") or not path:
            continue
        if clutter := clutter_in(path) or _git_folder_in(path):
            left_out.add(clutter.rpartition("/")[2])
            continue
        _require_plain_file(path, member)
        if wanted.setdefault(path, member) is not member:
            raise BadArchive(f"holds {path[:200]!r} twice")
    size = sum(member.file_size for member in wanted.values())
    if size > FOLDER_BYTES or len(wanted) > FOLDER_FILES:
        raise over_the_limits()
    if faults := folder_faults(wanted):
        raise BadArchive(f"has a name that cannot be used: {faults[0]}")
    named = ", ".join(sorted(left_out)[:5])
    return wanted, [f"what tools made for one machine is left out: {named}"] if named else []


def _path_of(member: ZipInfo) -> str:
    """macOS writes UTF-8 and does not say so. Older PowerShell writes backslashes."""
    name = member.orig_filename
    if not member.flag_bits & _HAS_UTF8_NAMES:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/").removeprefix("./")


def _git_folder_in(path: str) -> str | None:
    return ".git" if ".git" in path.split("/") else None


def _mode(member: ZipInfo) -> int:
    return member.external_attr >> 16


def _require_plain_file(path: str, member: ZipInfo) -> None:
    if stat.S_IFMT(_mode(member)) not in (0, stat.S_IFREG):
        raise BadArchive(f"holds {path[:200]!r}, which is a link or a device, not a file")
    if member.flag_bits & _IS_ENCRYPTED:
        raise BadArchive("has a password; zip it again without one")
    # zipfile sets no bound on what one piece of bzip2 or LZMA grows to.
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise BadArchive("is compressed in an unusual way; zip it again with Deflate")
    if path.count("/") >= FOLDER_DEPTH:
        raise BadArchive(f"holds a path of more than {FOLDER_DEPTH} parts")
