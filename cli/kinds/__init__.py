"""What `create`, `publish` and `install` do for each kind: one module each, named after it."""

from importlib import import_module
from typing import TYPE_CHECKING

from cli.errors import Failure

if TYPE_CHECKING:
    from cli.kinds.base import Handler

# The file that shows what kind a folder holds.
SIGNS = {
    "gadget": "ggui.gadget.json",
    "blueprint": "ggui.blueprint.json",
    "plugin": ".claude-plugin/plugin.json",
    "babysitter": "install.md",
}
INSTALLABLE = ("gadget", "blueprint")


def handler_for(kind: str) -> "Handler":
    handler: Handler = import_module(f"cli.kinds.{kind}").HANDLER
    return handler


def wrong_kind(actual: str, wanted: str) -> Failure:
    return Failure(f"this is a {actual}, not a {wanted}. Use `ggui {actual} publish`.")
