"""The credentials in a set of files, and the files that are not meant to leave their machine."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from conformance.secrets.shapes import credentials_in
from conformance.system.spool import Data, windows_of
from conformance.textfile import TextFile, UnreadableFile

_MOST_IN_A_FILE = 100
_PRIVATE_FILE = re.compile(
    r"(^|/)(\.env(rc)?([._ ~-][^/]*)?|[\w.-]+\.env|\.dev\.vars|[._]netrc|\.pgpass|\.pypirc"
    r"|\.git-credentials|\.aws/credentials|\.claude/settings\.local\.json)$",
    re.IGNORECASE,
)
_SAMPLE_FILE = re.compile(
    "(?<![a-z])(example|sample|template|tmpl|dist|default|schema)s?(?![a-z])", re.IGNORECASE
)


@dataclass(frozen=True)
class Secret:
    path: str
    line: int
    what: str
    part: bytes = field(repr=False)  # This is kept only to find the secret in the author's files.

    def __str__(self) -> str:
        return f"{self.path}:{self.line} holds {self.what}"


def is_private_file(path: str) -> bool:
    return bool(_PRIVATE_FILE.search(path)) and not _SAMPLE_FILE.search(path.rpartition("/")[2])


def secrets_in(files: Mapping[str, Data]) -> Iterator[Secret]:
    for path, stored in files.items():
        if path.rpartition("/")[2] == "private.key" and len(stored) == 32:
            yield Secret(path, 1, "an author's private key", bytes(stored))
        reported: list[bytes] = []
        for secret in islice(_candidates(path, stored), _MOST_IN_A_FILE):
            if not any(earlier in secret.part for earlier in reported):
                reported.append(secret.part)
                yield secret


def _candidates(path: str, stored: Data) -> Iterator[Secret]:
    holds_settings = is_private_file(path) or path.endswith(".npmrc")
    for lines_before, window in windows_of(stored):
        content = _as_utf8(window)
        for what, offset, part in credentials_in(content, holds_settings=holds_settings):
            yield Secret(path, lines_before + content.count(b"\n", 0, offset) + 1, what, part)


def redacted(message: str) -> str:
    """Hides the credentials in a message, which may quote an author's text."""
    for credential in credentials_in(message.encode(errors="replace")):
        message = message.replace(credential.part.decode(errors="replace"), "…")
    return message


def traced(secret: Secret, originals: Mapping[str, Data]) -> Secret:
    """The secret's place in the files that the published one was made from, if it is in one."""
    same_path_first = sorted(originals, key=lambda path: path != secret.path)
    for path in same_path_first:
        content = _as_utf8(bytes(originals[path]))
        if secret.part not in content:
            continue
        for candidate in secrets_in({path: content}):
            if candidate.part == secret.part:
                return candidate
    return secret


def _as_utf8(content: bytes) -> bytes:
    """PowerShell saves text as UTF-16, which the patterns would not match."""
    if b"\0" in content[:4] or content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        with suppress(UnreadableFile):
            return TextFile.decode(content, "").text.encode()
    return content
