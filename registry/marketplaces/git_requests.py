"""Spells alike the requests of git's clients that can have the same answer."""

import re
from collections.abc import Mapping

_OF_THE_CLIENT = re.compile(rb" ?\b(agent|session-id)=\S*")
_DEEPENS = re.compile(rb"deepen (?!1$)|deepen-(since|not) \S+$|.*deepen-relative")


def common_form(request: bytes, parents: Mapping[str, str]) -> bytes | None:
    """None for one that few others would send. `parents` has that of each branch's last commit."""
    if (lines := _lines(request)) is None:
        return None
    if any(line.startswith(b"have ") for line in lines):
        wanted = {
            line[5:].partition(b" ")[0].decode("latin-1")
            for line in lines
            if line.startswith(b"want ")
        }
        held = sorted(parents.get(tip, "?").encode() for tip in wanted)
        if any(b"have " + each not in lines for each in held) or any(map(_DEEPENS.match, lines)):
            return None
        # It is one revision behind, so what else it has makes no difference.
        for word in (b"have ", b"shallow "):
            lines = _replaced(lines, word, [word + each for each in held])
    return b"".join(
        line if line in (b"0000", b"0001") else b"%04x%s\n" % (len(line) + 5, line)
        for line in lines
    )


def _lines(request: bytes) -> list[bytes] | None:
    lines, start = [], 0
    while start < len(request):
        if not re.fullmatch(b"[0-9a-f]{4}", head := request[start : start + 4]):
            return None
        end = start + max(int(head, 16), 4)
        text = request[start + 4 : end].rstrip(b"\n")
        if end > len(request) or text in (b"0000", b"0001") or (not text and head > b"0001"):
            return None
        if line := _OF_THE_CLIENT.sub(b"", text).rstrip() if text else head:
            lines.append(line)
        start = end
    return lines


def _replaced(lines: list[bytes], word: bytes, new: list[bytes]) -> list[bytes]:
    first = next((index for index, line in enumerate(lines) if line.startswith(word)), None)
    rest = [line for line in lines if not line.startswith(word)]
    return lines if first is None else [*rest[:first], *new, *rest[first:]]
