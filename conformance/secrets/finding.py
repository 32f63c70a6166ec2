"""The credentials in a set of files, and the files that are not meant to leave their machine."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from conformance.secrets.shapes import credentials_in
from conformance.textfile import TextFile, UnreadableFile

_MOST_IN_A_FILE = 100
_PRIVATE_FILE = re.compile(
    r"(^|/)(\.env(rc)?([._ ~-][^/]*)?|[\w.-]+\.env|\.dev\.vars|[._]netrc|\.pgpass|\.pypirc"
    r"|\.git-credentials|\.aws/credentials|\.claude/settings\.local\.json)$",
    re.IGNORECASE,
)
_FOR_SHOW = re.compile(
    "(?<![a-z])(example|sample|template|tmpl|dist|default|schema)s?(?![a-z])", re.IGNORECASE
)


@dataclass(frozen=True)
class Secret:
    path: str
    line: int
    what: str
    part: bytes = field(repr=False)  # only to find it again in its author's files

    def __str__(self) -> str:
        return f"{self.path}:{self.line} holds {self.what}"


def is_private_file(path: str) -> bool:
    return bool(_PRIVATE_FILE.search(path)) and not _FOR_SHOW.search(path.rpartition("/")[2])


def secrets_in(files: Mapping[str, bytes]) -> Iterator[Secret]:
    for path, stored in files.items():
        if path.rpartition("/")[2] == "private.key" and len(stored) == 32:
            yield Secret(path, 1, "an author's private key", stored)
        content = _as_utf8(stored)
        holds_settings = is_private_file(path) or path.endswith(".npmrc")
        found = islice(credentials_in(content, holds_settings=holds_settings), _MOST_IN_A_FILE)
        seen: list[bytes] = []
        for what, offset, part in found:
            if not any(each in part for each in seen):
                seen.append(part)
                yield Secret(path, content.count(b"\n", 0, offset) + 1, what, part)


def redacted(message: str) -> str:
    """For a message that quotes its author's text."""
    for _, _, part in list(credentials_in(message.encode(errors="replace"))):
        message = message.replace(part.decode(errors="replace"), "…")
    return message


def traced(secret: Secret, originals: Mapping[str, bytes]) -> Secret:
    """Its place in the files that the published one was made from, if it is in one."""
    for path in sorted(originals, key=lambda path: path != secret.path):
        content = _as_utf8(originals[path])
        same = (each for each in secrets_in({path: content}) if each.part == secret.part)
        if secret.part in content and (found := next(same, None)):
            return found
    return secret


def _as_utf8(content: bytes) -> bytes:
    """PowerShell saves UTF-16."""
    if b"\0" in content[:4] or content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        with suppress(UnreadableFile):
            return TextFile.decode(content, "").text.encode()
    return content
