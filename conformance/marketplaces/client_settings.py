"""Claude Code settings that point it at a marketplace."""

import posixpath
import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from conformance.jsontext import JsonObject

if TYPE_CHECKING:
    from conformance.marketplaces.powers.inspection import Part

FLEET_PROGRAM = "ggui-market"  # `ggui` may be ggui's own command
STRICT_BLOCKS = (
    "strictKnownMarketplaces blocks every other marketplace, Anthropic's official one too, "
    "and the plugins that people already have from those. List any that you want to keep."
)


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


def origin_of(url: str) -> str:
    scheme, _, host = url.split("/")[:3]
    return f"{scheme}//{host}"


def helper_key(url: str) -> str:
    """git's setting for the credential helper of that origin alone."""
    return f"credential.{origin_of(url)}.helper"


def helper_command(program: str) -> str:
    return f"!{shlex.quote(program)} credential"


def check_in_hook(program: str, registry: str) -> JsonObject:
    command = shlex.join([program, "checkin", "--registry", registry])
    return {"type": "command", "command": command, "timeout": 60}


def fleet_settings(name: str, url: str, plugins: Iterable[str]) -> JsonObject:
    """All that `ggui setup` does, for machines that have the command as `ggui-market`."""
    registry = url.removesuffix(f"/m/{name}.git")
    environment = {
        "GIT_CONFIG_COUNT": "2",
        "GIT_CONFIG_KEY_0": helper_key(url),
        "GIT_CONFIG_VALUE_0": "",  # so that no other helper answers for it, or stores its password
        "GIT_CONFIG_KEY_1": helper_key(url),
        "GIT_CONFIG_VALUE_1": helper_command(FLEET_PROGRAM),
        "CLAUDE_CODE_SYNC_PLUGIN_INSTALL": "1",
        "FORCE_AUTOUPDATE_PLUGINS": "1",
    }
    hooks = {"SessionStart": [{"hooks": [check_in_hook(FLEET_PROGRAM, registry)]}]}
    settings = team_settings(name, url, plugins, auto_update=True) | managed_settings(url)
    return settings | {"env": environment, "hooks": hooks}


def stopping_settings(plugin_ids: Iterable[str]) -> JsonObject:
    """As a managed setting, it stops each PLUGIN@MARKETPLACE at the next start, with no network."""
    return {"enabledPlugins": dict.fromkeys(plugin_ids, False)}


def steps_to_store_a_token(url: str) -> list[str]:
    """Agents run git with its prompts turned off, so the token has to be stored beforehand."""
    return [f"git config --global {helper_key(url)} store", f"git ls-remote {url}"]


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


def commands_by_client(
    name: str,
    url: str,
    plugin: str,
    folder: str,
    skills: "Sequence[Part] | None" = None,
    *,
    needs_a_token: bool = False,
) -> dict[str, list[str]]:
    """How each agent adds a marketplace, and installs the plugin that it holds in that folder.

    `skills` is None if they are not known.
    """
    listed = shlex.quote(f"{plugin}@{name}")
    commands = {
        "Claude Code": [f"claude plugin marketplace add {url}", f"claude plugin install {listed}"],
        "Codex": [f"codex plugin marketplace add {url}", f"codex plugin add {listed}"],
        "Copilot CLI": [
            f"copilot plugin marketplace add {url}#plugins",
            f"copilot plugin install {listed}",
        ],
        "Droid": [f"droid plugin marketplace add {url}", f"droid plugin install {listed}"],
        "Qwen Code": [f"qwen extensions install {url}:{shlex.quote(plugin)}"],
        "apm, over HTTPS": [
            f"apm marketplace add {url} --ref plugins --name {name}",
            f"apm install {listed} --target claude",
        ],
    }
    if skills is not None and not skills:
        return commands
    # Gemini runs git without the user's settings, so no credential helper is asked.
    for_gemini = url.replace("://", '://x:"$GGUI_REGISTRY_TOKEN"@', 1) if needs_a_token else url
    paths = [skill.path for skill in skills] if skills else ["skills/any/SKILL.md"]
    commands["Gemini CLI, for skills"] = [
        f"gemini skills install {for_gemini} --path {shlex.quote(posixpath.join(folder, place))}"
        for place in _places_of(paths)
    ]
    if skills is None:
        commands["skills"] = [f"skills add {url}"]
    elif reachable := [skill for skill in skills if _is_found_by_skills(skill)]:
        commands["skills"] = [_skills_command(url, reachable)]
    return commands


def _is_found_by_skills(skill: "Part") -> bool:
    """That client needs both fields, and looks two folders deep into a plugin at most."""
    return bool(skill.own_name and skill.description) and skill.path.count("/") <= 2


def _skills_command(url: str, skills: "Sequence[Part]") -> str:
    words = ["skills", "add", url]
    for skill in skills:
        words += ["--skill", skill.own_name]
    if any(posixpath.dirname(posixpath.dirname(skill.path)) != "skills" for skill in skills):
        words.append("--full-depth")
    return shlex.join(words)


def _places_of(skill_paths: Iterable[str]) -> list[str]:
    """Gemini takes the skill in a folder, and those in the folders just under it."""
    places = [posixpath.dirname(posixpath.dirname(path)) for path in skill_paths]
    return list(dict.fromkeys(places))


def babysitter_commands(name: str, url: str, blueprint: str) -> dict[str, list[str]]:
    steps = [
        f"add-marketplace --global --marketplace-url {url}",
        f"install --global --marketplace-name {name} --plugin-name {shlex.quote(blueprint)}",
    ]
    return {
        "Babysitter 0.0.187": [f"babysitter plugin:{step}" for step in steps],
        "Later Babysitter, by its documentation": [
            f"babysitter blueprints:{step}" for step in steps
        ],
    }
