"""Bytes stored under their SHA-256, in the folder or bucket that Django's storage API names."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import lru_cache
from typing import IO, Any, cast

from django.core.files.base import File
from django.core.files.storage import default_storage
from django.db import models
from django.utils import timezone

from accounts.database.inserts import insert_all
from accounts.database.prepared import Change, prepared_update
from conformance import filenames
from conformance.digests import sha256_hex, subresource_integrity
from conformance.limits import MIB
from conformance.system.spool import Data, Spool, opened


class StorageFault(Exception):
    """The blob store failed, or gave back other bytes than it was given."""


class LostBlob(StorageFault):
    """The store answers, and the blob is missing or damaged. Trying again will not help."""


class Blob(models.Model):
    sha256 = models.CharField(max_length=64, primary_key=True)
    size = models.PositiveBigIntegerField()
    touched_at = models.DateTimeField(default=timezone.now, help_text="When it was last uploaded.")

    def __str__(self) -> str:
        return self.sha256


def storage_name(sha256: str) -> str:
    return f"{sha256[:2]}/{sha256}"


@prepared_update
def _touch(sha256: str, now: datetime) -> Change:
    return Blob.objects.filter(pk=sha256), {"touched_at": now}


def write_blob(data: bytes) -> Blob:
    """Store the bytes durably. The row is not saved: see `record_blobs`."""
    blob = Blob(sha256=sha256_hex(data), size=len(data))
    # Touch first, so that a clean-up of unused blobs cannot take this one from under us.
    _touch(blob.pk, blob.touched_at)
    store_bytes(blob.sha256, data)
    return blob


def store_bytes(sha256: str, data: Data) -> None:
    _store(sha256, File(opened(data), sha256))


def _store(sha256: str, content: "File[Any]") -> None:
    try:
        default_storage.save(storage_name(sha256), content)
    except Exception as error:  # each storage backend has exceptions of its own
        raise StorageFault(f"could not store blob {sha256}: {error}") from error


def record_blobs(blobs: Iterable[Blob]) -> None:
    insert_all(sorted(blobs, key=str), unless_present=True)


def read_blob(sha256: str) -> bytes:
    return bytes(spooled_blob(sha256))


@lru_cache(maxsize=10_000)
def sri_of(sha256: str) -> str:
    return subresource_integrity(read_blob(sha256))


def write_blob_from(file: IO[bytes]) -> Blob:
    """`write_blob`, a piece at a time."""
    digest = _digest_of(file)
    blob = Blob(sha256=digest, size=file.tell())
    _touch(blob.pk, blob.touched_at)
    file.seek(0)
    _store(digest, File(file, digest))
    return blob


def open_blob(sha256: str) -> IO[bytes]:
    """`read_blob`, for one that may be large and is read once. The caller closes it."""
    try:
        file: Any = default_storage.open(storage_name(sha256))
        is_intact = _digest_of(file) == sha256
        file.seek(0)
    except Exception as error:
        raise _unreadable(sha256, error) from error
    if not is_intact:
        file.close()
        raise LostBlob(f"blob {sha256} is damaged: its bytes have another digest")
    return cast(IO[bytes], file)


def spooled_blob(sha256: str) -> Data:
    """`read_blob`, for one that may be too large to hold in memory."""
    spool = Spool()
    try:
        with default_storage.open(storage_name(sha256)) as file:
            data = spool.keep_file(file)
    except Exception as error:
        raise _unreadable(sha256, error) from error
    if sha256_hex(data) != sha256:
        raise LostBlob(f"blob {sha256} is damaged: its bytes have another digest")
    return data


def read_files(digests: Mapping[str, str]) -> dict[str, bytes]:
    """A version's or an upload's, by name. A large archive stays `OnDisk`, which the gate knows."""
    return {
        name: cast(bytes, spooled_blob(digest)) if name == filenames.ARCHIVE else read_blob(digest)
        for name, digest in digests.items()
    }


def _unreadable(sha256: str, error: Exception) -> StorageFault:
    kind = LostBlob if isinstance(error, FileNotFoundError) else StorageFault
    return kind(f"could not read blob {sha256}: {error}")


def _digest_of(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while piece := file.read(MIB):
        digest.update(piece)
    return digest.hexdigest()
