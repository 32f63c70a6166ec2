"""JSON that means the same to Python and JavaScript, read strictly and written safely."""

import json
import math
import re
from functools import cache
from itertools import accumulate, repeat
from typing import Any

from conformance.limits import JSON_DEPTH, JSON_VALUES

JsonObject = dict[str, Any]

STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_TOKEN = re.compile(rf"{STRING.pattern}|[{{}}\[\]:]|[^\s\"{{}}\[\]:,]+", re.DOTALL)
_DEPTH_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}
_SURROGATE = re.compile("[\ud800-\udfff]")


class JsonError(ValueError):
    def __init__(self, cause: str, text: str = "", offset: int | None = None) -> None:
        if offset is not None:
            line = text.count("\n", 0, offset) + 1
            column = offset - text.rfind("\n", 0, offset)
            cause = f"line {line}, column {column}: {cause}"
        super().__init__(cause)


class _RepeatedKey(Exception):
    pass


class _BadNumber(Exception):
    pass


def parse_json(text: str) -> Any:
    """Like `json.loads`, but refuses repeated keys, NaN, infinities and sizes past the limits."""
    _check_extent(text)
    try:
        return json.loads(
            text,
            object_pairs_hook=_object,
            parse_float=_float,
            parse_int=_integer,
            parse_constant=_float,
        )
    except json.JSONDecodeError as error:
        cause, offset = _diagnose(error)
        raise JsonError(cause, text, offset) from None
    except _RepeatedKey:
        key, offset = _find_repeated_key(text)
        raise JsonError(f"the key {key[:80]} is given twice", text, offset) from None
    except _BadNumber as error:
        token = next(t for t in _TOKEN.finditer(text) if t[0].startswith(str(error)))
        cause = f"{token[0][:30]} is not a number that JSON can hold"
        raise JsonError(cause, text, token.start()) from None


def parse_json_bytes(data: bytes) -> Any:
    try:
        return parse_json(data.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise JsonError(f"byte {error.start} is not UTF-8") from None


def dump_json(value: Any, *, indent: int | str | None = None) -> str:
    """Text that always encodes as UTF-8: a lone surrogate stays an escape, as in JavaScript."""
    text = _encoder(indent).encode(value)
    if text.isascii():
        return text
    return _SURROGATE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


@cache
def _encoder(indent: int | str | None) -> json.JSONEncoder:
    separators = (",", ":") if indent is None else (",", ": ")
    return json.JSONEncoder(
        ensure_ascii=False, allow_nan=False, indent=indent, separators=separators
    )


def _check_extent(text: str) -> None:
    """Bound time, memory and recursion before any object is built."""
    if text.count("[") + text.count("{") <= JSON_DEPTH and text.count(",") < JSON_VALUES:
        return
    structure, strings = STRING.subn("", text, count=2 * JSON_VALUES)
    if strings == 2 * JSON_VALUES or sum(map(structure.count, ",[{")) > JSON_VALUES:
        raise JsonError(f"it holds more than {JSON_VALUES:,} values")
    depths = accumulate(map(_DEPTH_STEPS.get, structure, repeat(0)))
    if max(depths, default=0) > JSON_DEPTH:
        raise JsonError(f"it is nested more than {JSON_DEPTH} levels deep")


def _object(pairs: list[tuple[str, Any]]) -> JsonObject:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise _RepeatedKey
    return result


def _float(token: str) -> float:
    value = float(token)
    if not math.isfinite(value):
        raise _BadNumber(token)
    return value


def _integer(token: str) -> int:
    if len(token) > 300:
        _float(token)  # This raises if JavaScript would read it as infinity.
    return int(token)


def _diagnose(error: json.JSONDecodeError) -> tuple[str, int]:
    before = error.doc[: error.pos].rstrip()
    rest = error.doc[error.pos :]
    if not error.doc.strip():
        return "it is empty", 0
    if rest.startswith(("//", "/*", "#")):
        return "JSON does not allow comments; remove this one", error.pos
    if rest.startswith("```"):
        return "a Markdown fence is not part of the JSON; remove it", error.pos
    if "trailing comma" in error.msg or (before.endswith(",") and rest.startswith(("}", "]"))):
        comma = error.pos if rest.startswith(",") else len(before) - 1
        return "JSON does not allow a trailing comma; remove it", comma
    if rest.startswith(("'", "\u2018", "\u2019", "\u201c", "\u201d")):
        return f'JSON takes straight double quotes ("), not {rest[0]}', error.pos
    if rest[:1].isspace() and not rest[0].isascii():
        return f"U+{ord(rest[0]):04X} is not a space that JSON allows", error.pos
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at"), error.pos


def _find_repeated_key(text: str) -> tuple[str, int]:
    open_objects: list[set[str]] = []
    previous = None
    for token in _TOKEN.finditer(text):
        if token[0] == "{":
            open_objects.append(set())
        elif token[0] == "}":
            open_objects.pop()
        elif token[0] == ":" and previous:
            key = json.loads(previous[0])
            if key in open_objects[-1]:
                return previous[0], previous.start()
            open_objects[-1].add(key)
        previous = token
    raise AssertionError("the parser saw a repeated key")
