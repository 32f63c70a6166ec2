"""Saves a changed value into the text that it came from, leaving the rest of the text alone."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from conformance.jsontext import dump_json

_SPACE = re.compile(r"[ \t\r\n]*")
_DECODER = json.JSONDecoder()


@dataclass(frozen=True)
class _Member:
    """An object's key and value, or a list's item, and where it is in the text."""

    key: str | None
    value: Any
    start: int
    value_start: int
    end: int


# The text of each new member, after the old member that it corresponds to, if there is one.
_Pieces = Iterator[tuple[_Member | None, str]]


def rewrite(text: str, value: Any) -> str:
    start = _skip_space(text, len(text) - len(text.lstrip("\ufeff")))
    old, end = _DECODER.raw_decode(text, start)
    root = _Member(None, old, start, start, end)
    return text[:start] + _Rewriter(text).render(root, value, "") + text[end:]


def _skip_space(text: str, position: int) -> int:
    return _SPACE.match(text, position).end()  # type: ignore[union-attr]


class _Rewriter:
    def __init__(self, text: str) -> None:
        self.text = text
        first_break = re.search(r"(\r\n|\r|\n)([ \t]*)(?=[^\r\n])", text.strip())
        self.newline = first_break[1] if first_break else "\n"
        self.indent = first_break[2] if first_break else "  "

    def render(self, old: _Member, new: Any, margin: str | None) -> str:
        """`margin` is the indentation of the value's line, or None among values on one line."""
        if old.value == new:
            return self.text[old.value_start : old.end]
        is_same_container = type(old.value) is type(new) and isinstance(new, dict | list)
        if not is_same_container or not old.value or not new:
            return self.fresh(new, margin)
        return self.render_container(old, new)

    def render_container(self, old: _Member, new: Any) -> str:
        """Keep the brackets, commas and spacing of an object or a list that is not empty."""
        members = self.members(old)
        opening = self.text[old.value_start : members[0].start]
        closing = self.text[members[-1].end : old.end]
        margin = re.split("[\r\n]", opening)[-1] if self.newline in opening else None
        usual_comma = "," + (opening[1:] or " ")
        comma_before = {
            member.start: self.text[previous.end : member.start]
            for previous, member in pairwise(members)
        }
        render_members = self.entries if isinstance(new, dict) else self.items
        rendered = ""
        for old_member, text in render_members(members, new, margin):
            if not rendered:
                separator = opening
            elif old_member and old_member.start in comma_before:
                separator = comma_before[old_member.start]
            else:
                separator = usual_comma
            rendered += separator + text
        return rendered + closing

    def entries(self, members: list[_Member], new: Any, margin: str | None) -> _Pieces:
        by_key = {member.key: member for member in members}
        for key, value in new.items():
            if old := by_key.get(key):
                yield old, self.text[old.start : old.value_start] + self.render(old, value, margin)
            else:
                yield None, f"{dump_json(key)}: {self.fresh(value, margin)}"

    def items(self, members: list[_Member], new: Any, margin: str | None) -> _Pieces:
        for item in new:
            old = next((member for member in members if member.value == item), None)
            if old:
                yield old, self.text[old.start : old.end]
            else:
                yield None, self.fresh(item, margin)

    def fresh(self, value: Any, margin: str | None) -> str:
        if margin is None:
            return dump_json(value)
        return dump_json(value, indent=self.indent).replace("\n", self.newline + margin)

    def members(self, container: _Member) -> list[_Member]:
        members = []
        position = container.value_start
        while self.text[position] not in "]}":
            start = value_start = _skip_space(self.text, position + 1)
            key = None
            if isinstance(container.value, dict):
                key, after_key = _DECODER.raw_decode(self.text, start)
                colon = _skip_space(self.text, after_key)
                value_start = _skip_space(self.text, colon + 1)
            value, end = _DECODER.raw_decode(self.text, value_start)
            members.append(_Member(key, value, start, value_start, end))
            position = _skip_space(self.text, end)
        return members
