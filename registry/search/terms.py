"""How text and filters are spelt in the index, for both writing and reading it."""

import re

from registry.models.search import LONGEST_TERM

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_FILLER_TEXT = """a about an and any are at by can could do does find for from get give have help
how i in into is it let lets like looking me my need of on or our please show shows so some
something that the there these this to us want was we what when where which who will with
would you your"""
FILLERS = frozenset(_FILLER_TEXT.split())


def storable(text: str) -> str:
    return _UNSTORABLE.sub(" ", text)


def fold(text: str) -> str:
    return storable(text).casefold()


def term(facet: str, *values: str) -> str:
    return f"{facet}:{'/'.join(values)}"[:LONGEST_TERM]


def binding_term(server: str | None, tool: str | None) -> str:
    """With both, one binding must have both."""
    return term("binding", server or "", tool or "")
