from typing import Any, NamedTuple

from conformance.jsontext import dump_json

POWER_HEADINGS = {
    "hook": "Hooks",
    "monitor": "Monitors",
    "shell": "Commands inside prompts",
    "permission": "Tools that it uses without asking",
    "mcp": "MCP servers",
    "lsp": "LSP servers",
    "executable": "Programs on the PATH",
    "packages": "What is installed with it",
    "setting": "Settings",
    "workflow": "Workflows",
    "channel": "Channels",
    "process": "Process files",
    "unknown": "What this registry does not understand",
}
FLAG_MEANINGS = {
    "remote-script": "A download is run as a script",
    "unpinned-package": "It runs a package with no exact version, which no signature covers",
    "hidden-text": "Text that cannot be seen, or that is shown in another order",
    "credential-path": "It names a place where credentials are kept",
    "secret-sent": "A variable of the user's environment goes to a server",
    "other-index": "It changes where packages come from",
    "any-command": "It may run any command without asking",
    "opaque-file": "Content that cannot be read here",
}


class Power(NamedTuple):
    kind: str
    when: str
    what: str  # the whole command, address or list of tools
    path: str


class Flag(NamedTuple):
    rule: str
    path: str
    line: int
    text: str


def spelt(value: Any) -> str:
    return value if isinstance(value, str) else dump_json(value)
