"""The names that a release offered, and that now live under another name or in another module.

For each module, its old names:

    "told": "package.module:mark_notified"        a function, class or constant
    "Scene.is_behind": "is_stale"                 a member, under its new name
    "Scene.find": "package.retired:find_scene"    a method that is now a function

A name that nothing here uses any more goes to its package's `retired` module.
"""

_OF_ACCOUNTS: dict[str, dict[str, str]] = {}

# The command's.
_OF_CLI: dict[str, dict[str, str]] = {
    "cli.building.embedding": {"short_digest": "cli.building.styles:short_digest"},
}

# The rules of validity's.
_OF_CONFORMANCE: dict[str, dict[str, str]] = {}

# The server's.
_OF_REGISTRY: dict[str, dict[str, str]] = {}

RENAMED = _OF_ACCOUNTS | _OF_CLI | _OF_CONFORMANCE | _OF_REGISTRY
