"""Which MCP and LSP servers Claude Code starts."""

from typing import Any

_REMOTE = ("http", "streamable-http", "sse", "ws")
_LSP_KEYS = """args command diagnostics env extensionToLanguage initializationOptions maxRestarts
restartOnCrash settings shutdownTimeout startupTimeout transport workspaceFolder"""


def mcp_fault(server: Any) -> str | None:
    if not isinstance(server, dict):
        return "it must be an object"
    kind = server.get("type", "stdio")
    if kind in _REMOTE:
        is_whole = isinstance(server.get("url"), str) and _are_strings(server, "headers", dict)
        return None if is_whole else "its url and headers must be strings"
    if kind != "stdio" or ("url" in server and "command" not in server):
        return f"its type must be stdio for a command, or one of {', '.join(_REMOTE)} for a url"
    return _command_fault(server)


def lsp_fault(server: Any) -> str | None:
    if not isinstance(server, dict):
        return "it must be an object"
    if unknown := sorted(server.keys() - _LSP_KEYS.split()):
        return f"{unknown[0]} is not one of its keys"
    languages = server.get("extensionToLanguage")
    if not (languages and _are_strings(server, "extensionToLanguage", dict)) or not all(
        extension.startswith(".") for extension in languages
    ):
        return 'it needs an extensionToLanguage such as {".go": "go"}'
    command = str(server.get("command"))
    has_arguments = " " in command and not command.startswith("/")
    return "its command may have no spaces; use args" if has_arguments else _command_fault(server)


def _command_fault(server: dict[str, Any]) -> str | None:
    if not (isinstance(server.get("command"), str) and server["command"]):
        return "it needs a command"
    is_whole = _are_strings(server, "args", list) and _are_strings(server, "env", dict)
    return None if is_whole else "args must be a list of strings, and env an object of strings"


def _are_strings(holder: dict[str, Any], key: str, container: type[Any]) -> bool:
    given = holder.get(key, container())
    values = given.values() if isinstance(given, dict) else given
    return isinstance(given, container) and all(isinstance(each, str) for each in values)
