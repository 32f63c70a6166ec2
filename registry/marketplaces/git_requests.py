"""Normalises git clients' requests, so that those which can share an answer are equal."""

import re
from collections.abc import Mapping

_FLUSH_PACKET, _DELIMITER_PACKET = b"0000", b"0001"
_CONTROL_PACKETS = (_FLUSH_PACKET, _DELIMITER_PACKET)
_LENGTH_BYTES = 4  # a pkt-line starts with its whole length, in hexadecimal

_CLIENT_IDENTITY = re.compile(rb" ?\b(agent|session-id)=\S*")
_DEEPENS = re.compile(rb"deepen (?!1$)|deepen-(since|not) \S+$|.*deepen-relative")


def common_form(request: bytes, parents: Mapping[str, str]) -> bytes | None:
    """None for a request that few other clients would send.

    `parents` maps each branch's last commit to its parent.
    """
    lines = _parse_packets(request)
    if lines is None:
        return None
    if any(line.startswith(b"have ") for line in lines):
        previous = sorted(parents.get(tip, "?").encode() for tip in _wanted_commits(lines))
        is_one_behind = all(b"have " + commit in lines for commit in previous)
        if not is_one_behind or any(_DEEPENS.match(line) for line in lines):
            return None
        # The client is one revision behind, so what else it has makes no difference.
        for prefix in (b"have ", b"shallow "):
            lines = _replace_lines(lines, prefix, [prefix + commit for commit in previous])
    return b"".join(as_packet(line) for line in lines)


def _wanted_commits(lines: list[bytes]) -> set[str]:
    commits = set()
    for line in lines:
        if line.startswith(b"want "):
            commit, _, _capabilities = line.removeprefix(b"want ").partition(b" ")
            commits.add(commit.decode("latin-1"))
    return commits


def as_packet(line: bytes) -> bytes:
    if line in _CONTROL_PACKETS:
        return line
    payload = line + b"\n"
    return b"%04x%s" % (_LENGTH_BYTES + len(payload), payload)


def _parse_packets(request: bytes) -> list[bytes] | None:
    """The lines, without what identifies the client. None if a packet is malformed or unusual."""
    lines = []
    start = 0
    while start < len(request):
        header = request[start : start + _LENGTH_BYTES]
        if not re.fullmatch(b"[0-9a-f]{4}", header):
            return None
        end = start + max(int(header, 16), _LENGTH_BYTES)
        payload = request[start + _LENGTH_BYTES : end].rstrip(b"\n")
        if end > len(request) or payload in _CONTROL_PACKETS:
            return None
        if header in _CONTROL_PACKETS:
            lines.append(header)
        elif not payload:
            return None
        elif line := _CLIENT_IDENTITY.sub(b"", payload).rstrip():
            lines.append(line)
        start = end
    return lines


def _replace_lines(lines: list[bytes], prefix: bytes, new: list[bytes]) -> list[bytes]:
    """Drops the lines that start with `prefix`, and puts `new` where the first of them was."""
    others = [line for line in lines if not line.startswith(prefix)]
    for index, line in enumerate(lines):
        if line.startswith(prefix):
            return [*others[:index], *new, *others[index:]]
    return lines
