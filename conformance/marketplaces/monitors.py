"""Which monitors Claude Code starts."""

import re
from collections.abc import Iterator
from typing import Any

_REQUIRED_KEYS = ("name", "command", "description")


def faults(monitors: list[Any]) -> Iterator[str]:
    names = set()
    for monitor in monitors:
        if fault := _fault(monitor):
            yield fault
        elif monitor["name"] in names:
            yield f"two monitors are named {monitor['name']}"
        else:
            names.add(monitor["name"])


def _fault(monitor: Any) -> str | None:
    if not isinstance(monitor, dict):
        return "each monitor must be an object"
    for key in _REQUIRED_KEYS:
        if not isinstance(monitor.get(key), str) or not monitor[key]:
            return f"a monitor needs a {key}"
    if unknown := sorted(monitor.keys() - {*_REQUIRED_KEYS, "when"}):
        return f"{unknown[0]} is not one of a monitor's keys"
    if not re.fullmatch("always|on-skill-invoke:.+", str(monitor.get("when", "always"))):
        return 'a monitor\'s "when" must be "always" or "on-skill-invoke:NAME"'
    return None
