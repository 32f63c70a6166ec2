"""Claude Code settings that point it at a marketplace."""

from collections.abc import Iterable

from conformance.jsontext import JsonObject


def team_settings(name: str, url: str, plugins: Iterable[str]) -> JsonObject:
    return {
        "extraKnownMarketplaces": {name: {"source": {"source": "git", "url": url}}},
        "enabledPlugins": {f"{plugin}@{name}": True for plugin in plugins},
    }


def managed_settings(url: str) -> JsonObject:
    return {"strictKnownMarketplaces": [{"source": "git", "url": url}]}
