"""`ggui.KIND.json`, which `create` writes: a value for each flag. It is not published."""

from typing import Literal

from cli.errors import Failure
from conformance.shapes.fields import Shape
from conformance.shapes.validation import Invalid, validate
from conformance.textfile import TextFile


class Defaults(Shape):
    scope: str | None = None
    visibility: Literal["public", "private"] | None = None
    version: str | None = None
    name: str | None = None
    description: str | None = None
    author: str | None = None
    tags: list[str] | None = None


def defaults_name(kind: str) -> str:
    return f"ggui.{kind}.json"


def parse_defaults(file: TextFile) -> Defaults:
    try:
        return validate(Defaults, file.json_object())
    except Invalid as error:
        raise Failure(f"{file.name}: {error}") from None
