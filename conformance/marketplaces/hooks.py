"""Which hooks Claude Code loads. It passes over a bad one, unless that might guard a permission."""

from collections.abc import Iterator
from typing import Any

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
_NEEDED = {
    "command": ("command",),
    "prompt": ("prompt",),
    "agent": ("prompt",),
    "http": ("url",),
    "mcp_tool": ("server", "tool"),
}
_OPTIONAL = {"async": bool, "once": bool, "if": str, "statusMessage": str, "args": list}

Fault = tuple[bool, str]  # whether the plugin then fails to load, and why


def file_faults(config: dict[str, Any]) -> Iterator[Fault]:
    if not config.keys() & {"hooks", "modules"} or config.keys() & {*_GUARDS}:
        yield True, 'its events must be inside a "hooks" object'
    if not isinstance(config.get("description", ""), str):
        yield True, "description must be a string"
    yield from event_faults(config.get("hooks", {}))


def event_faults(events: Any) -> Iterator[Fault]:
    if not isinstance(events, dict):
        yield True, '"hooks" must be an object that has a list for each event, such as "Stop"'
        return
    for event, groups in events.items():
        if event in _EVENTS:
            yield from ((event in _GUARDS, f"{event}: {fault}") for fault in _group_faults(groups))
        else:
            holds_guards = isinstance(groups, dict) and bool(groups.keys() & {*_GUARDS})
            yield holds_guards, f"{event} is not an event{did_you_mean(event, [*_EVENTS])}"


def _group_faults(groups: Any) -> Iterator[str]:
    for group in groups if isinstance(groups, list) else [None]:
        if not (isinstance(group, dict) and isinstance(group.get("hooks"), list)):
            yield 'it must be a list of objects that each have a "hooks" list'
        elif not isinstance(group.get("matcher", ""), str):
            yield "a matcher must be a string"
        else:
            yield from filter(None, map(_hook_fault, group["hooks"]))


def _hook_fault(hook: Any) -> str | None:
    if not isinstance(hook, dict) or str(hook.get("type")) not in _NEEDED:
        return f"a hook's type must be one of {', '.join(_NEEDED)}"
    timeout = hook.get("timeout", 1)
    wrong = [
        *(key for key in _NEEDED[hook["type"]] if not isinstance(hook.get(key), str)),
        *(key for key, kind in _OPTIONAL.items() if key in hook and type(hook[key]) is not kind),
        *["timeout"] * (type(timeout) not in (int, float) or timeout <= 0),
        *["shell"] * (hook.get("shell", "bash") not in ("bash", "powershell")),
        *["url"] * (hook["type"] == "http" and not is_web_url(str(hook.get("url")))),
    ]
    return f"a {hook['type']} hook has no valid {wrong[0]}" if wrong else None
