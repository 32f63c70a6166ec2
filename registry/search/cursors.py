"""Opaque cursors: a short list of strings and integers that says where a page ended."""

import base64
from typing import Any

from conformance.errors import Code, Refusal
from conformance.jsontext import dump_json, parse_json_bytes


def encode_cursor(*position: str | int) -> str:
    return base64.urlsafe_b64encode(dump_json(position).encode()).decode().rstrip("=")


def decode_cursor(cursor: str, *types: type) -> list[Any]:
    try:
        position = parse_json_bytes(base64.urlsafe_b64decode(cursor + "=="))
    except ValueError:
        raise bad_cursor() from None
    if not isinstance(position, list) or tuple(map(type, position)) != types:
        raise bad_cursor()
    if not all(map(_fits_a_column, position)):
        raise bad_cursor()
    return position


def _fits_a_column(value: str | int) -> bool:
    if isinstance(value, int):
        return 0 <= value < 2**63
    return value.isprintable()


def bad_cursor() -> Refusal:
    return Refusal(Code.INVALID_REQUEST, "cursor: it is not one that this search gave out")
