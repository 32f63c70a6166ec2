"""The one reader of the text and JSON files that people write."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from conformance.jsontext import JsonError, JsonObject, parse_json

# UTF-32's byte-order marks come first, since its little-endian one begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class UnreadableFile(Exception):
    """The message names the file, the place in it and the cause."""


@dataclass(frozen=True)
class TextFile:
    name: str
    text: str  # with the file's own line ends
    encoding: str = "utf-8"
    mark: bytes = b""  # the byte-order mark

    @classmethod
    def read(cls, path: Path) -> "TextFile":
        try:
            return cls.decode(path.read_bytes(), str(path))
        except OSError as error:
            raise UnreadableFile(f"{path}: {error.strerror}") from None

    @classmethod
    def decode(cls, data: bytes, name: str) -> "TextFile":
        mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
        encoding = _MARKS[mark] if mark else _unmarked_encoding(data)
        body = data[len(mark) :]
        try:
            return cls(name, body.decode(encoding), encoding, mark)
        except UnicodeDecodeError as error:
            lines = body[: error.start].decode(encoding).split("\n")
            raise UnreadableFile(
                f"{name}: line {len(lines)}, column {len(lines[-1]) + 1}: byte "
                f"0x{body[error.start]:02X} is not {encoding.upper()}. The file may be in a legacy "
                "code page, which cannot be told for sure: save it as UTF-8."
            ) from None

    @property
    def unix_text(self) -> str:
        return self.text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")

    def encode(self, text: str) -> bytes:
        """Encodes the text with this file's encoding and byte-order mark."""
        return self.mark + text.encode(self.encoding)

    def json(self) -> Any:
        try:
            return parse_json(self.unix_text)
        except JsonError as error:
            raise UnreadableFile(f"{self.name}: {error}") from None

    def json_object(self) -> JsonObject:
        value = self.json()
        if not isinstance(value, dict):
            raise UnreadableFile(f"{self.name}: it must hold a JSON object, in {{ and }}")
        return value


def read_text(path: Path) -> str:
    """The same text however the file was saved, so that its digest is the same too."""
    return TextFile.read(path).unix_text


def read_json_object(path: Path) -> JsonObject:
    return TextFile.read(path).json_object()


def _unmarked_encoding(data: bytes) -> str:
    """Text in UTF-8 does not start with NULs; ASCII characters in UTF-16 each have one."""
    match [byte == 0 for byte in data[:4]]:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    return "utf-8"
