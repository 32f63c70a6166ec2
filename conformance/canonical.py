"""Canonical JSON: what JavaScript prints once an object's keys are sorted. It is not RFC 8785."""

import math
import re
from decimal import Decimal
from typing import Any

from conformance.digests import sha256_hex
from conformance.jsontext import dump_json

_LAST_ARRAY_INDEX = 2**32 - 2
_PLAIN_DECIMAL = re.compile("0|[1-9][0-9]{0,9}")


def canonical_json(value: Any) -> bytes:
    return _print(value).encode()


def array_index(key: str) -> float:
    """The key's value if JavaScript takes it for an array index, which it lists first."""
    if _PLAIN_DECIMAL.fullmatch(key) and int(key) <= _LAST_ARRAY_INDEX:
        return int(key)
    return math.inf


def _key_order(key: str) -> tuple[float, bytes]:
    """JavaScript lists array indexes first, and sorts other keys by their UTF-16 units."""
    return array_index(key), key.encode("utf-16-be", "surrogatepass")


def _print(value: Any) -> str:
    if isinstance(value, dict):
        keys = sorted(value, key=_key_order)
        return "{" + ",".join(f"{dump_json(key)}:{_print(value[key])}" for key in keys) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_print, value)) + "]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(float(value))
    return dump_json(value)


def _number(value: float) -> str:
    """Python and JavaScript pick the same digits, but switch to an exponent at different sizes."""
    if value == 0:
        return "0"
    if 1e-6 <= abs(value) < 1e21:
        return format(Decimal(repr(value)), "f").removesuffix(".0")
    digits, _, exponent = repr(value).partition("e")
    return f"{digits}e{int(exponent):+d}"


def content_digest(manifest: dict[str, Any]) -> str:
    """Manifests with the same content have the same digest, wherever each was imported from."""
    return sha256_hex(canonical_json(manifest | {"origin": None}))
