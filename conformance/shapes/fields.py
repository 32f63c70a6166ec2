"""The strict base model and the field types that manifests share."""

import difflib
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    AnyUrl,
    BaseModel,
    ConfigDict,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.alias_generators import to_camel
from pydantic_core import PydanticCustomError


class OpenShape(BaseModel):
    """An object with camelCase keys that may hold others too. An optional key is never null."""

    model_config = ConfigDict(
        strict=True, extra="ignore", frozen=True, alias_generator=to_camel, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_null(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None and cls.model_fields[str(info.field_name)].annotation is not Any:
            raise ValueError("may not be null; give it a value or leave it out")
        return value


class Shape(OpenShape):
    """An object with exactly the declared keys."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        known = [str(field.alias) for field in cls.model_fields.values()]
        for key in value:
            if key not in known:
                # The key is escaped, since pydantic's errors cannot hold a lone surrogate.
                context = {"key": key.encode(errors="backslashreplace").decode()}
                hint = did_you_mean(key, known)
                raise PydanticCustomError("unknown_key", f"is not a known key{hint}", context)
        return value


def did_you_mean(word: str, known: list[str]) -> str:
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=0.7)
    return f'; did you mean "{by_lower_case[close[0]]}"?' if close else ""


def rule(holds: Callable[[Any], object], message: str) -> AfterValidator:
    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(message)
        return value

    return AfterValidator(check)


def matching(pattern: str, expectation: str) -> AfterValidator:
    return rule(re.compile(pattern, re.ASCII).fullmatch, f"must be {expectation}")


def length(least: int, most: int, unit: str = "characters") -> AfterValidator:
    return rule(lambda value: least <= len(value) <= most, f"must have {least} to {most} {unit}")


def _has_host(text: str) -> bool:
    # A URL parser drops these silently, while the manifest keeps them.
    if re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", text) or text != text.strip():
        return False
    try:
        return bool(AnyUrl(text).host) and "://" in text
    except ValueError:
        return False


def is_web_url(text: str) -> bool:
    return text.lower().startswith(("http://", "https://")) and _has_host(text)


def _is_connect_url(text: str) -> bool:
    # It goes into a Content-Security-Policy, where a space starts another source.
    return _has_host(text) and not re.search(r"\s", text)


not_empty = rule(len, "may not be empty")

Text = Annotated[str, not_empty]
Summary = Annotated[str, length(1, 280)]
WebUrl = Annotated[str, rule(is_web_url, "must be a full http:// or https:// URL")]
ConnectUrl = Annotated[str, rule(_is_connect_url, "must be a full URL, such as https://host")]
HOOK_NAME = "use[A-Z][A-Za-z0-9]*"
COMPONENT_NAME = "[A-Z][A-Za-z0-9]*"
