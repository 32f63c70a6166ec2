"""Source as HTML, a page at a time, so that the size of a file does not matter."""

import re
import time
from bisect import bisect_right
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from pygments.lexers import get_lexer_by_name
from pygments.token import Token, is_token_subtype
from pygments.util import ClassNotFound

from conformance.textfile import TextFile, UnreadableFile

PAGE_CHARACTERS = 40_000
LEXING_SECONDS = 0.3
CLASSES = {
    Token.Comment: "t-comment",
    Token.Keyword: "t-keyword",
    Token.Operator.Word: "t-keyword",
    Token.Literal.String: "t-string",
    Token.Literal.Number: "t-number",
    Token.Name.Tag: "t-name",
    Token.Name.Attribute: "t-number",
    Token.Name.Builtin: "t-name",
    Token.Generic.Heading: "t-name",
    Token.Generic.Subheading: "t-name",
}
# What cannot be seen, or reorders the text around it, and so can hide something from a reviewer.
_INVISIBLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\u2028-\u202e\u2060-\u2069\ufeff\U000e0000-\U000e007f]"
)


_PLAIN_WORDS = re.compile(rb"(?<![ -~])(?=[ -~]{8})[!-~]*+ [ -~]+")


@dataclass(frozen=True)
class SourcePage:
    lines: list[tuple[int, SafeString]]
    number: int
    count: int


def revealed(text: str) -> str:
    return _INVISIBLE.sub(lambda match: f"\\u{{{ord(match[0]):x}}}", text)


def as_text(data: bytes) -> str | None:
    """None for a file that is not text."""
    with suppress(UnreadableFile):
        file = TextFile.decode(data, "")
        if file.encoding != "utf-8":
            # Plain ASCII lines read as Chinese in UTF-16, but a shell would run them.
            hidden = b"\n".join(_PLAIN_WORDS.findall(data)).decode()
            if hidden:
                return f"{file.unix_text}\n\nRead as UTF-8, it also says:\n{hidden}"
            return file.unix_text
    if _looks_binary(data[:8000]):
        return None
    return data.decode(errors="replace").replace("\r\n", "\n")


def _looks_binary(start: bytes) -> bool:
    """A NUL alone must not be enough to hide a script from its reviewer."""
    if b"\0" not in start:
        return False
    invalid_bytes = len(start) - len(start.decode(errors="ignore").encode())
    return invalid_bytes > 20


def highlight(text: str, language: str) -> SafeString:
    """No span crosses a line break. What is left when the time is up stays plain."""
    text = revealed(text)
    try:
        tokens = get_lexer_by_name(language).get_tokens_unprocessed(text[:PAGE_CHARACTERS])
    except ClassNotFound:
        return escape(text)
    deadline = time.monotonic() + LEXING_SECONDS
    pieces = []
    offset = 0
    for _, token, value in tokens:
        # Some lexers skip or repeat text, and a reviewer must see all of it, once.
        if time.monotonic() > deadline or not text.startswith(value, offset):
            break
        pieces.append(_as_html(token, value))
        offset += len(value)
    return mark_safe("".join(pieces) + escape(text[offset:]))


def _as_html(token: Any, value: str) -> str:
    escaped = escape(value)
    for kind, css_class in CLASSES.items():
        if is_token_subtype(token, kind):
            return "\n".join(
                f'<span class="{css_class}">{line}</span>' if line else ""
                for line in escaped.split("\n")
            )
    return escaped


def source_page(text: str, filename: str, wanted: int) -> SourcePage:
    starts = _page_starts(text)
    ends = [*starts[1:], len(text)]
    number = min(max(wanted, 1), len(starts))
    start, end = starts[number - 1], ends[number - 1]
    extension = filename.rpartition(".")[2]
    lines = highlight(text[start:end], extension).removesuffix("\n").split("\n")
    first_line_number = text.count("\n", 0, start) + 1
    numbered = enumerate(map(mark_safe, lines), first_line_number)
    return SourcePage(list(numbered), number, len(starts))


def page_with_line(text: str, line: int) -> int:
    first_lines = [text.count("\n", 0, start) + 1 for start in _page_starts(text)]
    return max(bisect_right(first_lines, line), 1)


def _page_starts(text: str) -> list[int]:
    """A page ends at the last line break in its second half, or else in the middle of a line."""
    starts = [0]
    while starts[-1] + PAGE_CHARACTERS < len(text):
        limit = starts[-1] + PAGE_CHARACTERS
        line_break = text.rfind("\n", limit - PAGE_CHARACTERS // 2, limit)
        starts.append(limit if line_break == -1 else line_break + 1)
    return starts
