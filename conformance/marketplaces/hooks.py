"""Which hooks Claude Code loads.

It skips a bad hook, unless the hook might guard a permission. Then the whole plugin fails to load.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from conformance.shapes.fields import did_you_mean, is_web_url

DEFAULT_FILE = "hooks/hooks.json"
_GUARDS = ("PreToolUse", "PermissionRequest", "PreSkillShellCommand")
_EVENTS = (
    *_GUARDS,
    *"""ConfigChange CwdChanged DirectoryAdded Elicitation ElicitationResult FileChanged
    InstructionsLoaded MessageDisplay Notification PermissionDenied PostCompact PostModelSwitch
    PostToolBatch PostToolUse PostToolUseFailure PreCompact PreModelSwitch SessionEnd SessionStart
    Setup Stop StopFailure SubagentStart SubagentStop TaskCompleted TaskCreated TeammateIdle
    UserPromptExpansion UserPromptSubmit WorktreeCreate WorktreeRemove""".split(),  # noqa: SIM905
)
_REQUIRED_KEYS = {
    "command": ("command",),
    "prompt": ("prompt",),
    "agent": ("prompt",),
    "http": ("url",),
    "mcp_tool": ("server", "tool"),
}
_OPTIONAL_KEYS = {"async": bool, "once": bool, "if": str, "statusMessage": str, "args": list}


class Fault(NamedTuple):
    is_fatal: bool  # The whole plugin then fails to load.
    message: str


def file_faults(config: dict[str, Any]) -> Iterator[Fault]:
    has_wrapper = "hooks" in config or "modules" in config
    if not has_wrapper or _has_guard_key(config):
        yield Fault(True, 'its events must be inside a "hooks" object')
    if not isinstance(config.get("description", ""), str):
        yield Fault(True, "description must be a string")
    yield from event_faults(config.get("hooks", {}))


def event_faults(events: Any) -> Iterator[Fault]:
    if not isinstance(events, dict):
        message = '"hooks" must be an object that has a list for each event, such as "Stop"'
        yield Fault(True, message)
        return
    for event, groups in events.items():
        if event in _EVENTS:
            for fault in _group_faults(groups):
                yield Fault(event in _GUARDS, f"{event}: {fault}")
        else:
            hint = did_you_mean(event, list(_EVENTS))
            yield Fault(_has_guard_key(groups), f"{event} is not an event{hint}")


def _has_guard_key(value: Any) -> bool:
    return isinstance(value, dict) and any(event in value for event in _GUARDS)


def _group_faults(groups: Any) -> Iterator[str]:
    wrong_shape = 'it must be a list of objects that each have a "hooks" list'
    if not isinstance(groups, list):
        yield wrong_shape
        return
    for group in groups:
        if not isinstance(group, dict) or not isinstance(group.get("hooks"), list):
            yield wrong_shape
        elif not isinstance(group.get("matcher", ""), str):
            yield "a matcher must be a string"
        else:
            for hook in group["hooks"]:
                if fault := _hook_fault(hook):
                    yield fault


def _hook_fault(hook: Any) -> str | None:
    if not isinstance(hook, dict) or str(hook.get("type")) not in _REQUIRED_KEYS:
        return f"a hook's type must be one of {', '.join(_REQUIRED_KEYS)}"
    if key := _first_invalid_key(hook):
        return f"a {hook['type']} hook has no valid {key}"
    return None


def _first_invalid_key(hook: dict[str, Any]) -> str | None:
    for key in _REQUIRED_KEYS[hook["type"]]:
        if not isinstance(hook.get(key), str):
            return key
    for key, expected_type in _OPTIONAL_KEYS.items():
        if key in hook and type(hook[key]) is not expected_type:
            return key
    timeout = hook.get("timeout", 1)
    if type(timeout) not in (int, float) or timeout <= 0:
        return "timeout"
    if hook.get("shell", "bash") not in ("bash", "powershell"):
        return "shell"
    if hook["type"] == "http" and not is_web_url(hook["url"]):
        return "url"
    return None
