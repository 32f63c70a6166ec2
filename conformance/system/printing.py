import re

# Control codes, line breaks, and the marks that reorder text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line that is safe for a terminal: any character that could control it is escaped."""
    if text.isprintable():
        return text
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


_REORDERING = re.compile(b"\xe2\x80[\xaa-\xae]|\xe2\x81[\xa6-\xa9]")


def without_reordering(document: bytes) -> bytes:
    """Escapes each bidirectional mark in UTF-8, as in \\u202e, which in JSON means the same."""
    return _REORDERING.sub(lambda match: b"\\u%04x" % ord(match[0].decode()), document)
