"""Turns JSON into a model, or into faults that each name a field."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

Path = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

MOST_FAULTS = 20
_WORDING = {
    "missing": "is required",
    "string_type": "must be a string",
    "bool_type": "must be true or false",
    "float_type": "must be a number",
    "int_type": "must be an integer",
    "list_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
}


@dataclass(frozen=True)
class Fault:
    path: Path
    problem: str

    @property
    def dotted_path(self) -> str:
        return ".".join(map(str, self.path))

    def __str__(self) -> str:
        return f"{self.dotted_path[:200] or 'it'} {self.problem}"


class Invalid(ValueError):
    def __init__(self, *faults: Fault) -> None:
        super().__init__("; ".join(map(str, faults)))
        self.faults = faults


def validate(model: type[Model], value: Any) -> Model:
    try:
        return model.model_validate(value)
    except ValidationError as error:
        details = error.errors(include_url=False, include_input=False)[:MOST_FAULTS]
        raise Invalid(*(_fault(detail, value) for detail in details)) from None


def refuse_proto_keys(value: Any) -> None:
    path = next(_proto_keys(value, ()), None)
    if path is not None:
        raise Invalid(Fault(path, "is a key that JavaScript drops, so it could not be signed"))


def _proto_keys(value: Any, path: Path) -> Iterator[Path]:
    children = value.items() if isinstance(value, dict) else enumerate(value)
    for key, child in children:
        if key == "__proto__":
            yield (*path, key)
        if isinstance(child, dict | list):
            yield from _proto_keys(child, (*path, key))


def _fault(detail: ErrorDetails, root: Any) -> Fault:
    path = _real_path(detail["loc"], root)
    if detail["type"] == "missing":
        path = (*path, detail["loc"][-1])
    elif detail["type"] == "unknown_key":
        path = (*path, detail["ctx"]["key"])
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return Fault(path, _WORDING.get(detail["type"], message))


def _real_path(location: Path, value: Any) -> Path:
    """pydantic's location, without the steps that name a branch of a union and not a key."""
    path = []
    for step in location:
        is_key = isinstance(value, dict) and step in value
        is_index = isinstance(value, list) and isinstance(step, int)
        if is_key or is_index:
            value = value[step]
            path.append(step)
    return tuple(path)
