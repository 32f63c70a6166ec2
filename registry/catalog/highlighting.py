"""Source as HTML, a page at a time, so that the size of a file does not matter."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass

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
        if (file := TextFile.decode(data, "")).encoding != "utf-8":
            # A shell would run such lines, which read as Chinese in UTF-16.
            hidden = b"\n".join(_PLAIN_WORDS.findall(data)).decode()
            return file.unix_text + (hidden and f"\n\nRead as UTF-8, it also says:\n{hidden}")
    start = data[:8000]  # a NUL alone must not be enough to hide a script from its reviewer
    if b"\0" in start and len(start) - len(start.decode(errors="ignore").encode()) > 20:
        return None
    return data.decode(errors="replace").replace("\r\n", "\n")


def highlight(text: str, language: str) -> SafeString:
    """No span crosses a line break. What is left when the time is up stays plain."""
    text, pieces, done = revealed(text), [], 0
    try:
        tokens = get_lexer_by_name(language).get_tokens_unprocessed(text[:PAGE_CHARACTERS])
    except ClassNotFound:
        return escape(text)
    deadline = time.monotonic() + LEXING_SECONDS
    for _, token, value in tokens:
        # Some lexers skip or repeat text, and a reviewer must see all of it, once.
        if time.monotonic() > deadline or not text.startswith(value, done):
            break
        style = next(
            (name for kind, name in CLASSES.items() if is_token_subtype(token, kind)), None
        )
        lines = escape(value).split("\n")
        pieces.append(
            "\n".join(f'<span class="{style}">{x}</span>' if style and x else x for x in lines)
        )
        done += len(value)
    return mark_safe("".join(pieces) + escape(text[done:]))


def source_page(text: str, filename: str, wanted: int) -> SourcePage:
    starts = [0]
    while (limit := starts[-1] + PAGE_CHARACTERS) < len(text):
        starts.append(text.rfind("\n", limit - PAGE_CHARACTERS // 2, limit) + 1 or limit)
    number = min(max(wanted, 1), len(starts))
    start, end = [*starts, len(text)][number - 1 : number + 1]
    lines = highlight(text[start:end], filename.rpartition(".")[2]).removesuffix("\n").split("\n")
    numbered = enumerate(map(mark_safe, lines), text.count("\n", 0, start) + 1)
    return SourcePage(list(numbered), number, len(starts))
