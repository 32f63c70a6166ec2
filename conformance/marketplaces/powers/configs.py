"""The powers in hooks, servers, monitors and settings. What has no known form is still listed."""

from collections.abc import Collection, Iterator
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces.parts import Config
from conformance.marketplaces.plugins import as_list
from conformance.marketplaces.powers.facts import Power, spelt

UNKNOWN_WHEN = "not known"

_LABELS = ("description", "$schema", "name", "statusMessage", "timeout")
_HOOK_KEYS = """allowedEnvVars async asyncRewake headers if input model once server shell
tool""".split()  # noqa: SIM905
_SERVER_KEYS = {
    "mcp": ("cwd", "env", "headers", "headersHelper", "oauth"),
    "lsp": ("env", "initializationOptions", "settings", "transport", "workspaceFolder"),
}
_SERVER_LABELS = """diagnostics extensionToLanguage maxRestarts restartOnCrash shutdownTimeout
startupTimeout type""".split()  # noqa: SIM905
_KNOWN_SETTINGS = {
    "agent": "in every session, in place of the main agent",
    "subagentStatusLine": "while a subagent works",
}


def unknown(path: str, what: str) -> Power:
    return Power("unknown", UNKNOWN_WHEN, what, path)


def unknown_keys(
    fields: JsonObject, known: Collection[str], path: str, holder: str = ""
) -> Iterator[Power]:
    for key, value in fields.items():
        if key not in known:
            yield unknown(path, f"{holder}{key}: {spelt(value)}")


def powers_in(config: Config) -> Iterator[Power]:
    if config.fault:
        yield unknown(config.path, f"its {config.key} cannot be read: {config.fault}")
    elif config.key == "monitors":
        for monitor in as_list(config.value):
            yield from _monitor(monitor, config.path)
    elif not isinstance(config.value, dict):
        yield unknown(config.path, f"{config.key}: {spelt(config.value)}")
    elif config.key == "hooks":
        yield from hooks_in(config.value, config.path)
    elif config.key == "settings":
        yield from _settings(config.value, config.path)
    else:
        yield from servers_in(config.value, config.key, config.path)


def hooks_in(config: JsonObject, path: str, condition: str = "") -> Iterator[Power]:
    """The events may be inside a "hooks" object, or not. `condition` goes after each one's name."""
    for key, value in config.items():
        if key == "hooks" and isinstance(value, dict):
            for event, groups in value.items():
                yield from _event(event, groups, path, condition)
        elif key == "modules":
            for module in as_list(value):
                yield Power("hook", "in every session, as a module", spelt(module), path)
        elif isinstance(value, list | dict):
            yield from _event(key, value, path, condition)
        elif key not in _LABELS:
            yield unknown(path, f"{key}: {spelt(value)}")


def _event(event: str, groups: Any, path: str, condition: str) -> Iterator[Power]:
    for group in as_list(groups):
        if not isinstance(group, dict) or "hooks" not in group:
            yield from _hook(group, event + condition, path)
            continue
        when = f"{event} ({spelt(group['matcher'])})" if group.get("matcher") else event
        for hook in as_list(group["hooks"]):
            yield from _hook(hook, when + condition, path)
        yield from unknown_keys(group, ("hooks", "matcher", *_LABELS), path, f"in {when}, ")


def _hook(hook: Any, when: str, path: str) -> Iterator[Power]:
    if not isinstance(hook, dict):
        yield Power("hook", when, spelt(hook), path)
        return
    what = _action(hook, _HOOK_KEYS)
    if hook.get("type", "command") != "command":
        what = f"{spelt(hook['type'])}: {what}"
    yield Power("hook", when, what, path)
    known = (*_ACTION_KEYS, *_HOOK_KEYS, *_LABELS, "type")
    yield from unknown_keys(hook, known, path, f"in a hook of {when}, ")


_ACTION_KEYS = ("command", "url", "prompt", "args")


def _action(fields: JsonObject, detail_keys: Collection[str]) -> str:
    """The command or the address, and then all that affects it."""
    words = [spelt(fields[key]) for key in ("command", "url", "prompt") if key in fields]
    words += [_as_one_word(spelt(argument)) for argument in as_list(fields.get("args"))]
    details = [f"{key}: {spelt(fields[key])}" for key in detail_keys if key in fields]
    return "\n".join([" ".join(words), *details]).strip()


def _as_one_word(argument: str) -> str:
    return argument if argument and len(argument.split()) == 1 else f"'{argument}'"


def servers_in(config: JsonObject, key: str, path: str, when: str = "") -> Iterator[Power]:
    """A file may wrap its servers in an object that is named `key`."""
    kind = key.removesuffix("Servers")
    servers = list(config.items())
    if isinstance(config.get(key), dict):
        servers = [pair for pair in servers if pair[0] != key] + list(config[key].items())
        if config[key].keys() & {"command", "url"}:  # unwrapped, it is a server of that name
            servers.append((key, config[key]))
    for name, server in servers:
        if not isinstance(server, dict):
            if name not in _LABELS:
                yield unknown(path, f"in {key}, {name}: {spelt(server)}")
            continue
        moment = when or ("at each start" if kind == "mcp" else "when a file of its kind is used")
        yield Power(kind, f"{moment}, as {name}", _action(server, _SERVER_KEYS[kind]), path)
        known = (*_ACTION_KEYS, *_SERVER_KEYS[kind], *_SERVER_LABELS, *_LABELS)
        yield from unknown_keys(server, known, path, f"in the server {name}, ")


def _monitor(monitor: Any, path: str) -> Iterator[Power]:
    if not isinstance(monitor, dict):
        yield unknown(path, f"monitors: {spelt(monitor)}")
        return
    trigger = spelt(monitor.get("when", "always"))
    when = "in the background of every session in a terminal" if trigger == "always" else trigger
    if monitor.keys() & _ACTION_KEYS:
        yield Power("monitor", when, _action(monitor, ()), path)
    yield from unknown_keys(monitor, (*_ACTION_KEYS, *_LABELS, "when"), path, "in a monitor, ")


def _settings(settings: JsonObject, path: str) -> Iterator[Power]:
    for key, when in _KNOWN_SETTINGS.items():
        if key in settings:
            yield Power("setting", when, f"{key}: {spelt(settings[key])}", path)
    yield from unknown_keys(settings, (*_KNOWN_SETTINGS, "$schema"), path, "the setting ")
