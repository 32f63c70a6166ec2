import re

# Control codes, line breaks, and the marks that reorder text.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line that cannot steer a terminal: anything that could is spelt out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)
