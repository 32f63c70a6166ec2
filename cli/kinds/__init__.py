"""What `create`, `publish` and `install` do for each kind: one module each, named after it."""

from importlib import import_module
from typing import TYPE_CHECKING

from cli.kind_names import INSTALLABLE, SIGNS, wrong_kind

if TYPE_CHECKING:
    from cli.kinds.base import Handler

__all__ = ["INSTALLABLE", "SIGNS", "handler_for", "wrong_kind"]


def handler_for(kind: str) -> "Handler":
    handler: Handler = import_module(f"cli.kinds.{kind}").HANDLER
    return handler
