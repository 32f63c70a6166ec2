import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage

PARTIAL = ".partial-"


def write_durably(path: Path, data: bytes | Iterable[bytes]) -> None:
    """The file appears whole or not at all, and is on the disk when this returns."""
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
        _sync_folder(path.parent.parent)
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=PARTIAL)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            os.fsync(file.fileno())
        Path(temporary).replace(path)
    except BaseException:
        Path(temporary).unlink(missing_ok=True)
        raise
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class DurableFolderStorage(FileSystemStorage):
    """Django's own folder storage neither syncs nor writes atomically."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name  # a name is a digest, so writing again changes nothing, or mends damage

    def _save(self, name: str, content: "File[Any]") -> str:
        write_durably(Path(self.path(name)), content.chunks())
        return name
