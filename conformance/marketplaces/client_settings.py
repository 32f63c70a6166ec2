"""Claude Code settings that point it at a marketplace."""

import shlex
from collections.abc import Iterable

from conformance.jsontext import JsonObject


def team_settings(
    name: str, url: str, plugins: Iterable[str], auto_update: bool = False
) -> JsonObject:
    marketplace: JsonObject = {"source": {"source": "git", "url": url}}
    if auto_update:
        marketplace["autoUpdate"] = True
    return {
        "extraKnownMarketplaces": {name: marketplace},
        "enabledPlugins": {f"{plugin}@{name}": True for plugin in plugins},
    }


def managed_settings(url: str) -> JsonObject:
    return {"strictKnownMarketplaces": [{"source": "git", "url": url}]}


def steps_to_store_a_token(url: str) -> list[str]:
    """Agents run git with its prompts turned off, so the token has to be stored beforehand."""
    scheme, _, host = url.split("/")[:3]
    return [f"git config --global credential.{scheme}//{host}.helper store", f"git ls-remote {url}"]


def steps_after_a_reset(name: str, url: str) -> list[str]:
    return [
        f"Claude Code: `claude plugin marketplace update {name}`, "
        f"then `claude plugin update PLUGIN@{name}`.",
        f"Babysitter: delete ~/.a5c/marketplaces/{name}, then "
        f"`babysitter plugin:add-marketplace --global --marketplace-url {url}`.",
        f"Babysitter's next release: delete ~/.a5c/blueprints/marketplaces/{name}, then "
        f"`babysitter blueprints:add-marketplace --global --marketplace-url {url}`.",
        "Any other client: remove the marketplace, and add it again.",
    ]


def commands_by_client(name: str, url: str, plugin: str, folder: str) -> dict[str, list[str]]:
    """How each agent adds a marketplace, and installs the plugin that it holds in that folder."""
    listed = shlex.quote(f"{plugin}@{name}")
    return {
        "Claude Code": [f"claude plugin marketplace add {url}", f"claude plugin install {listed}"],
        "Codex": [f"codex plugin marketplace add {url}", f"codex plugin add {listed}"],
        "Copilot CLI": [
            f"copilot plugin marketplace add {url}#plugins",
            f"copilot plugin install {listed}",
        ],
        "Droid": [f"droid plugin marketplace add {url}", f"droid plugin install {listed}"],
        "Qwen Code": [f"qwen extensions install {url}:{shlex.quote(plugin)}"],
        "Gemini CLI, for skills": [f"gemini skills install {url} --path {folder}/skills"],
        "apm, over HTTPS": [
            f"apm marketplace add {url} --ref plugins --name {name}",
            f"apm install {listed} --target claude",
        ],
        "skills": [f"skills add {url}"],
    }
