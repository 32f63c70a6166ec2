"""What the command needs to know about each kind of artifact without importing its module."""

from cli.errors import Failure

# The file that shows what kind a folder holds.
SIGNS = {
    "gadget": "ggui.gadget.json",
    "blueprint": "ggui.blueprint.json",
    "plugin": ".claude-plugin/plugin.json",
    "babysitter": "install.md",
    "skill": "SKILL.md",
}
INSTALLABLE = ("gadget", "blueprint")


def stored_kind(kind: str) -> str:
    return "plugin" if kind == "skill" else kind


def wrong_kind(actual: str, wanted: str) -> Failure:
    return Failure(f"this is a {actual}, not a {wanted}. Use `ggui {actual} publish`.")
