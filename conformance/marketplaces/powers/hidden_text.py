"""Characters that a model reads and a person does not see, or sees in another order."""

import re
import unicodedata
from collections.abc import Iterator

_TAGS = "\U000e0000-\U000e007f"
_SELECTORS = "\ufe00-\ufe0f\U000e0100-\U000e01ef"
_ZERO_WIDTH = "\u180e\u200b-\u200f\u2060-\u2064\ufeff"
_OVERRIDES = "\u202d\u202e"
_EMBEDDINGS = "\u202a-\u202c\u2066-\u2069"
_RUN = re.compile(f"[{_TAGS}{_SELECTORS}{_ZERO_WIDTH}{_OVERRIDES}{_EMBEDDINGS}]+")
_TAG = re.compile(f"[{_TAGS}]")
_OVERRIDE = re.compile(f"[{_OVERRIDES}]")
_EMBEDDING = re.compile(f"[{_EMBEDDINGS}]")
_BLACK_FLAG = "\U0001f3f4"
_REGIONS_WITH_A_FLAG = ("gbeng", "gbsct", "gbwls")
_SHORTEST_RUN = 3  # an emoji has a selector and a joiner side by side
_CONTEXT = 40


def hidden_text_in(text: str) -> Iterator[tuple[int, str]]:
    """Each offset, with what is hidden there."""
    if text.isascii():
        return
    for run in _RUN.finditer(text):
        before = text[max(run.start() - _CONTEXT, 0) : run.start()].rpartition("\n")[2]
        after = text[run.end() : run.end() + _CONTEXT].partition("\n")[0]
        if what := _describe(run[0], before, after):
            yield run.start(), what


def _describe(run: str, before: str, after: str) -> str:
    """Empty for what belongs to an emoji, or to the script around it."""
    if tags := _TAG.findall(run):
        decoded = "".join(chr(ord(tag) - 0xE0000) for tag in tags).strip("\x01\x7f")
        if before.endswith(_BLACK_FLAG) and decoded in _REGIONS_WITH_A_FLAG:
            return ""
        return f"tag characters that spell: {decoded}"
    around = f"{_RUN.sub('', before)}⟦here⟧{_RUN.sub('', after)}"
    if _OVERRIDE.search(run) or (_EMBEDDING.search(run) and not _is_right_to_left(before + after)):
        return f"a change of direction in: {around}"
    if len(run) >= _SHORTEST_RUN and not (_EMBEDDING.search(run) and len(run) < 2 * _SHORTEST_RUN):
        return f"{len(run)} characters of no width in: {around}"
    splits_a_word = _is_ascii_letter(before[-1:]) and _is_ascii_letter(after[:1])
    if splits_a_word:
        return f"a character of no width inside a word: {around}"
    return ""


def _is_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)


def _is_ascii_letter(character: str) -> bool:
    return character.isascii() and character.isalpha()
