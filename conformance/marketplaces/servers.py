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
        if isinstance(server.get("url"), str) and _are_strings(server, "headers", dict):
            return None
        return "its url and headers must be strings"
    if kind != "stdio" or ("url" in server and "command" not in server):
        return f"its type must be stdio for a command, or one of {', '.join(_REMOTE)} for a url"
    return _command_fault(server)


def lsp_fault(server: Any) -> str | None:
    if not isinstance(server, dict):
        return "it must be an object"
    if unknown := sorted(server.keys() - _LSP_KEYS.split()):
        return f"{unknown[0]} is not one of its keys"
    if not _maps_extensions(server):
        return 'it needs an extensionToLanguage such as {".go": "go"}'
    command = str(server.get("command"))
    if " " in command and not command.startswith("/"):
        return "its command may have no spaces; use args"
    return _command_fault(server)


def _maps_extensions(server: dict[str, Any]) -> bool:
    languages = server.get("extensionToLanguage")
    if not languages or not _are_strings(server, "extensionToLanguage", dict):
        return False
    return all(extension.startswith(".") for extension in languages)


def _command_fault(server: dict[str, Any]) -> str | None:
    command = server.get("command")
    if not isinstance(command, str) or not command:
        return "it needs a command"
    if not _are_strings(server, "args", list) or not _are_strings(server, "env", dict):
        return "args must be a list of strings, and env an object of strings"
    return None


def _are_strings(server: dict[str, Any], key: str, container: type[Any]) -> bool:
    """Whether the key is absent, or holds that type of container with only strings in it."""
    if key not in server:
        return True
    given = server[key]
    if not isinstance(given, container):
        return False
    values = given.values() if isinstance(given, dict) else given
    return all(isinstance(value, str) for value in values)
