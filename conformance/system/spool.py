"""Keeps large content in a temporary file, so that memory does not grow with a plugin."""

import io
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any

_PIECE = 2**20
_MOST_IN_MEMORY = 8 * _PIECE
_WINDOW = 2 * _PIECE
_OVERLAP = 2**16


class Spool:
    """The first 8 MB that are put into it stay in memory."""

    def __init__(self) -> None:
        self._room = _MOST_IN_MEMORY
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def keep(self, pieces: Iterable[bytes]) -> "Data":
        remaining = iter(pieces)
        held = bytearray()
        for piece in remaining:
            held += piece
            if len(held) > self._room:
                break
        else:
            self._room -= len(held)
            return bytes(held)
        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        with self._lock:
            start = self._file.seek(0, io.SEEK_END)
            self._file.write(held)
            self._file.writelines(remaining)
            return OnDisk(self, start, self._file.tell() - start)

    def keep_file(self, file: IO[bytes]) -> "Data":
        return self.keep(iter(partial(file.read, _PIECE), b""))

    def read(self, start: int, size: int) -> bytes:
        assert self._file
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class OnDisk:
    """It has a length, slices and `bytes()`, as bytes do."""

    def __init__(self, spool: Spool, start: int, size: int) -> None:
        self._spool, self._start, self._size = spool, start, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> bytes:
        start, end, _ = part.indices(self._size)
        return self._spool.read(self._start + start, max(end - start, 0))

    def __bytes__(self) -> bytes:
        return self[:]


Data = bytes | OnDisk


def pieces_of(data: Data) -> Iterator[bytes]:
    for offset in range(0, len(data), _PIECE):
        yield data[offset : offset + _PIECE]


def windows_of(data: Data) -> Iterator[tuple[int, bytes]]:
    """Parts to search, each after the number of lines before it. Any 64 KB lie whole in one."""
    lines_before = 0
    for start in range(0, max(len(data) - _OVERLAP, 1), _WINDOW):
        window = data[start : start + _WINDOW + _OVERLAP]
        yield lines_before, window
        lines_before += window.count(b"\n", 0, _WINDOW)


class _Reader(io.RawIOBase):
    def __init__(self, data: OnDisk) -> None:
        self._data, self._position = data, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, len(self._data))[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        piece = self._data[self._position : self._position + len(buffer)]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)


def opened(data: Data) -> IO[bytes]:
    return io.BytesIO(data) if isinstance(data, bytes) else io.BufferedReader(_Reader(data), _PIECE)
