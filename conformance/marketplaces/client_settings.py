"""Claude Code settings that point it at a marketplace."""

from collections.abc import Iterable

from conformance.jsontext import JsonObject


def team_settings(
    name: str, url: str, plugins: Iterable[str], auto_update: bool = False
) -> JsonObject:
    known = {"source": {"source": "git", "url": url}} | (
        {"autoUpdate": True} if auto_update else {}
    )
    return {
        "extraKnownMarketplaces": {name: known},
        "enabledPlugins": {f"{plugin}@{name}": True for plugin in plugins},
    }


def managed_settings(url: str) -> JsonObject:
    return {"strictKnownMarketplaces": [{"source": "git", "url": url}]}


def steps_after_a_reset(name: str, url: str) -> list[str]:
    return [
        f"Claude Code: `claude plugin marketplace update {name}`, then `claude plugin update`.",
        f"Babysitter: delete ~/.a5c/marketplaces/{name}, then "
        f"`babysitter plugin:add-marketplace --global --marketplace-url {url}`.",
        "Any other client: remove the marketplace, and add it again.",
    ]
