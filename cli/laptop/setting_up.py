"""`ggui setup`: from a marketplace's address to a machine that follows it."""

import re
from copy import deepcopy

from cli import output
from cli.account import logging_in
from cli.errors import Failure
from cli.laptop import claude_code, settings_files
from cli.laptop.checking_in import check_in_quietly
from cli.laptop.read_tokens import has_credential, needs_a_new_credential, read_token
from cli.laptop.settings_files import ClaudeSettings
from cli.remote import stored_logins
from cli.remote.answers import Marketplace, shaped
from cli.remote.client import Client
from cli.remote.connection import Connection
from cli.remote.urls import registry_url
from conformance.marketplaces.client_settings import check_in_hook, helper_command, team_settings

_ADDRESS = re.compile(r"(.+)/(?:m|marketplaces)/([a-z0-9-]+)(?:\.git|/marketplace\.json)?/?")


def _parsed(address: str) -> tuple[str, str]:
    """Its registry and its name."""
    found = _ADDRESS.fullmatch(re.split("[?#]", address.strip())[0])
    if not found:
        raise Failure("give a marketplace's address, such as https://registry.example.com/m/team")
    return registry_url(found[1], "the address"), found[2]


def set_up(address: str, token: str | None, *, open_browser: bool = True) -> None:
    registry, name = _parsed(address)
    # All is read first, so that a file which cannot be used stops it before any change.
    settings, program = ClaudeSettings(), settings_files.own_program()
    helpers = settings_files.helpers_for(registry)
    git_url = f"{registry}/m/{name}.git"
    _require_free_name(settings, name, registry)
    if not token and not has_credential(registry):
        token = Connection().to(registry).token()  # GGUI_REGISTRY_TOKEN, which the helper won't get
    marketplace = _read_marketplace(registry, name, token, open_browser=open_browser)
    changes = []
    if token and stored_logins.read(registry).get("token") != token.strip():
        stored_logins.update(registry, token=token.strip())
        changes.append(f"Saved the token in {stored_logins.auth_file().parent}, for you alone.")
    if has_credential(registry):
        read_token(registry)
    wanted_helpers = [*settings_files.without_own_helper(helpers), "", helper_command(program)]
    if helpers != wanted_helpers:
        settings_files.set_helpers(registry, wanted_helpers)
        changes.append(f"git now asks this command for its password to {registry}.")
    changes += _add_to_settings(settings, name, git_url, registry, program)
    for change in changes:
        output.say(change)
    if claude_code.program() is None:
        output.warn(
            "`claude` is not on the PATH, so no plugin was installed. Run this again once it is."
        )
        return
    installed = _install(marketplace, git_url, settings)
    check_in_quietly(registry)
    if not changes and not installed:
        output.say(f"This machine already follows {name}. Nothing was changed.")


def _require_free_name(settings: ClaudeSettings, name: str, registry: str) -> None:
    declared = settings.value.get("extraKnownMarketplaces", {})
    for known in (declared.get(name), claude_code.known_marketplaces().get(name)):
        if known and not claude_code.name_at(registry, known):
            raise Failure(
                f"Claude Code already has another marketplace named {name}. Nothing was changed.",
                f"To replace it, first run `claude plugin marketplace remove {name}`.",
            )


def _read_marketplace(
    registry: str, name: str, token: str | None, *, open_browser: bool
) -> Marketplace:
    """It logs in if it has to."""
    route = f"/v1/marketplaces/{name}"
    info = Client(registry).info
    if "clientUrl" not in (info or {}):
        raise Failure(
            f"{registry} is not a ggui-registry of 0.3.0 or later, so it takes no check-ins"
        )
    client = Connection(token=token).to(registry)
    answer = client.send("GET", route)
    was_refused = needs_a_new_credential(answer.status, answer.body)
    if not token and (was_refused or (answer.status == 404 and not client.token())):
        logging_in.login(registry, None, open_browser=open_browser)
        client = Connection().to(registry)
        answer = client.send("GET", route)
    if answer.status == 404:
        raise Failure(
            f"there is no marketplace {name}, or you have no role in its scope",
            f"To ask for one, open {registry}/m/{name}",
        )
    return shaped(Marketplace, client.accept(answer).body)


def _add_to_settings(
    settings: ClaudeSettings, name: str, git_url: str, registry: str, program: str
) -> list[str]:
    changes = []
    marketplaces = settings.value.setdefault("extraKnownMarketplaces", {})
    wanted = team_settings(name, git_url, [], auto_update=True)["extraKnownMarketplaces"][name]
    if marketplaces.get(name, {}) | wanted != marketplaces.get(name):
        marketplaces[name] = marketplaces.get(name, {}) | wanted
        changes.append(f"Added the marketplace {name}, with auto-update, to {settings.path}.")
    hook = check_in_hook(program, registry)
    if settings.check_in_hooks(registry) != [hook]:
        settings.remove_check_in_hooks(registry)
        settings.value.setdefault("hooks", {}).setdefault("SessionStart", []).append(
            {"hooks": [hook]}
        )
        changes.append(
            f"Added a hook there. At each start it tells {registry} this machine's name and which "
            "of its plugins are here, and moves off any that is withdrawn."
        )
    if changes:
        settings.save()
    return changes


def _install(marketplace: Marketplace, git_url: str, settings: ClaudeSettings) -> bool:
    """Whether there was anything to install. A plugin that the user has turned off stays off."""
    name, choices = marketplace.name, settings.value.get("enabledPlugins", {})
    wanted = [
        plugin_id
        for plugin_id in (f"{plugin}@{name}" for plugin in marketplace.default_plugins)
        if choices.get(plugin_id) is not False and plugin_id not in claude_code.installed_ids()
    ]
    # The client ignores a marketplace that it added from another address than the settings give.
    if claude_code.known_source(name) != settings.declared_source(name):
        claude_code.run_plugin_command("marketplace", "add", git_url)
    elif wanted:
        claude_code.run_plugin_command("marketplace", "update", name)
    failures = []
    for plugin_id in wanted:
        try:
            claude_code.run_plugin_command("install", "--", plugin_id)
            # An owner may have turned on what its author left off.
            if ClaudeSettings().value.get("enabledPlugins", {}).get(plugin_id) is False:
                claude_code.run_plugin_command("enable", "--", plugin_id)
        except Failure as error:
            failures.append(str(error))
        else:
            output.say(f"Installed {plugin_id}.")
    if failures:
        raise Failure(f"{len(failures)} of {len(wanted)} plugins were not installed:", *failures)
    return bool(wanted)


def undo(address: str) -> None:
    registry, name = _parsed(address)
    settings, helpers = ClaudeSettings(), settings_files.helpers_for(registry)
    _require_free_name(settings, name, registry)
    changes = []
    if name in claude_code.marketplaces_of(registry):
        if claude_code.program() is None:
            raise Failure(
                f"`claude` is not on the PATH, so the plugins of {name} cannot be removed. "
                "Nothing was changed, since with no hook they would stay beyond a recall's reach."
            )
        claude_code.run_plugin_command("marketplace", "remove", name)
        changes.append(f"Removed the marketplace {name}, with its plugins.")
        check_in_quietly(registry)
        settings = ClaudeSettings()
    before = deepcopy(settings.value)
    declared = settings.value.get("extraKnownMarketplaces", {})
    declared.pop(name, None)
    others = [known for known in declared.values() if claude_code.name_at(registry, known)]
    is_the_last = not others and not claude_code.marketplaces_of(registry).keys() - {name}
    if is_the_last:
        settings.remove_check_in_hooks(registry)
    for keys in (
        ["hooks", "SessionStart"],
        ["hooks"],
        ["extraKnownMarketplaces"],
        ["enabledPlugins"],
    ):
        settings.drop_if_empty(*keys)
    if settings.value != before:
        settings.save()
        changes.append(f"Took what was added out of {settings.path}.")
    if is_the_last and (kept := settings_files.without_own_helper(helpers)) != helpers:
        settings_files.set_helpers(registry, kept)
        stored_logins.update(registry, token=None, read=None)
        changes.append(
            f"git no longer asks this command about {registry}. `ggui logout` ends a login."
        )
    for change in changes or [f"This machine does not follow {name}. Nothing was changed."]:
        output.say(change)
