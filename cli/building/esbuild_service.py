"""A native esbuild, kept running, through the protocol that its own JavaScript API speaks."""

import os
import struct
import subprocess
import tempfile
import threading
from io import BytesIO
from pathlib import Path
from typing import Any


class Service:
    """Raises OSError, LookupError, ValueError or struct.error if esbuild does not keep to it."""

    def __init__(self, program: Path) -> None:
        version = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
        self.version = version.strip()
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self._process: Any = subprocess.Popen(  # it ends when its input does
            [program, f"--service={self.version}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
        )
        self._contexts: dict[str, int] = {}
        self._one_at_a_time = threading.Lock()
        self._read()  # its version

    def build(self, folder: Path, flags: list[str], stdin: str) -> tuple[dict[str, Any], str]:
        """The result and the log. Building the same again parses only what has changed."""
        with self._one_at_a_time:
            self._log.truncate(0)
            if (same := repr((folder, flags, stdin))) not in self._contexts:
                key = len(self._contexts)
                place = {"absWorkingDir": str(folder), "nodePaths": [], "entries": []}
                given = {"stdinContents": stdin.encode(), "stdinResolveDir": str(folder)}
                request = {"flags": flags, "write": False, "context": True} | place
                if self._ask("build", key, request | (given if stdin else {}))["errors"]:
                    raise ValueError("esbuild does not take these flags")
                self._contexts[same] = key
            result = self._ask("rebuild", self._contexts[same], {})
            self._log.seek(0, os.SEEK_SET)
            return result, self._log.read().decode(errors="replace")

    def _ask(self, command: str, key: int, request: dict[str, Any]) -> dict[str, Any]:
        """Its answer, with what it told us on the way, which is where the files are."""
        self._send(0, {"command": command, "key": key, **request})
        told: dict[str, Any] = {}
        while True:
            packet = BytesIO(self._read())
            number = _number(packet)
            told |= _decode(packet)
            if number & 1:
                return told
            self._send(number | 1, {"errors": [], "warnings": []})

    def _send(self, number: int, value: object) -> None:
        self._process.stdin.write(_sized(struct.pack("<I", number) + _encode(value)))
        self._process.stdin.flush()

    def _read(self) -> bytes:
        return bytes(self._process.stdout.read(_number(self._process.stdout)))


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def _number(source: BytesIO) -> int:
    return int(struct.unpack("<I", source.read(4))[0])


def _encode(value: Any) -> bytes:
    match value:
        case bool():
            return bytes([1, value])
        case int():
            return struct.pack("<BI", 2, value)
        case str():
            return b"\3" + _sized(value.encode())
        case bytes():
            return b"\4" + _sized(value)
        case list():
            return struct.pack("<BI", 5, len(value)) + b"".join(map(_encode, value))
    pairs = (_sized(key.encode()) + _encode(each) for key, each in value.items())
    return struct.pack("<BI", 6, len(value)) + b"".join(pairs)


def _decode(source: BytesIO) -> Any:
    """Text stays bytes, since esbuild's versions differ in which they send."""
    match source.read(1)[0]:
        case 0:
            return None
        case 1:
            return source.read(1) == b"\1"
        case 2:
            return _number(source)
        case 3 | 4:
            return source.read(_number(source))
        case 5:
            return [_decode(source) for _ in range(_number(source))]
    return {source.read(_number(source)).decode(): _decode(source) for _ in range(_number(source))}
