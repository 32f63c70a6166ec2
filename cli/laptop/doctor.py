"""`ggui doctor`: whether this machine still follows its marketplaces, and has what was signed."""

import os
import shlex
import shutil
from collections.abc import Callable, Iterator
from functools import partial

from cli import output
from cli.errors import Failure
from cli.laptop import claude_code, settings_files
from cli.laptop.claude_code import Copy
from cli.laptop.plugin_files import check_files
from cli.laptop.read_tokens import has_credential, read_token
from cli.laptop.settings_files import ClaudeSettings
from cli.remote import stored_logins
from cli.remote.client import Client, Credential
from cli.remote.urls import registry_url
from conformance.marketplaces.client_settings import helper_key
from conformance.textfile import UnreadableFile

_Check = tuple[str, Callable[[], str]]  # it gives what it found, or raises Failure


def examine(named: str | None, *, as_json: bool) -> None:
    user, managed = ClaudeSettings(), ClaudeSettings.managed()
    registries = [registry_url(named, "--registry")] if named else _registries_in_use(user, managed)
    if not registries:
        raise Failure(
            "this machine follows no registry's marketplace; `ggui setup URL` starts that"
        )
    results = []
    for registry in registries:
        for title, check in _checks(registry, user, managed):
            try:
                is_ok, detail = True, check()
            except (Failure, UnreadableFile) as error:
                is_ok, detail = False, " ".join([str(error), *getattr(error, "details", ())])
            results.append({"registry": registry, "check": title, "ok": is_ok, "detail": detail})
    if as_json:
        output.say_json({"checks": results})
    else:
        output.say_table(
            [("ok" if each["ok"] else "FAULT", each["check"], each["detail"]) for each in results]
        )
    if faults := sum(not each["ok"] for each in results):
        raise Failure(f"{faults} of {len(results)} checks failed")


def _registries_in_use(*settings: ClaudeSettings) -> list[str]:
    """Those that the user has named: a project can add a marketplace of any address."""
    named = [url for each in settings for url in each.checked_registries()]
    logged_in = [url for url in stored_logins.registries() if claude_code.marketplaces_of(url)]
    return list(dict.fromkeys([*named, *logged_in]))


def _checks(registry: str, user: ClaudeSettings, managed: ClaudeSettings) -> Iterator[_Check]:
    yield "login", partial(_login, registry)
    yield "helper", partial(_helper, registry, managed)
    yield "hook", partial(_hook, registry, user, managed)
    marketplaces = claude_code.marketplaces_of(registry)
    if not marketplaces:
        yield "marketplace", _no_marketplace
    for local_name, name in marketplaces.items():
        yield f"address of {local_name}", partial(_address, local_name, user, managed)
        yield f"auto-update of {local_name}", partial(_auto_update, local_name, user, managed)
        for copy in claude_code.copies_from(local_name):
            if copy.is_in_use:
                yield f"{copy.plugin_id} {copy.version}", partial(_files, registry, name, copy)


def _client(registry: str) -> Client:
    token = read_token(registry) if has_credential(registry) else None
    return Client(registry, Credential(token), f"Run `ggui login --registry {registry}`.")


def _login(registry: str) -> str:
    client = _client(registry)
    if client.token():
        return f"{client.call('GET', '/v1/me').get('userId')} at {registry}"
    for name in claude_code.marketplaces_of(registry).values():
        if client.send("GET", f"/v1/marketplaces/{name}").status != 200:
            client.require_token()
    return f"none is needed at {registry}"


def _require_program(command: str) -> str:
    program = shlex.split(command.removeprefix("!"))[0]
    if not shutil.which(program, path=claude_code.safe_path()):
        raise Failure(f"it names {program}, which is not there. Run `ggui setup` again.")
    return program


def _helper(registry: str, managed: ClaudeSettings) -> str:
    helpers = settings_files.helpers_for(registry)
    environment = managed.value.get("env", {})
    for key, value in sorted(environment.items()):
        if key.startswith("GIT_CONFIG_KEY_") and value == helper_key(registry):
            helpers.append(str(environment.get(key.replace("KEY", "VALUE"))))
    if not helpers or not settings_files.is_own_helper(helpers[-1]):
        raise Failure(f"git does not ask this command about {registry}. Run `ggui setup`.")
    return _require_program(helpers[-1])


def _hook(registry: str, user: ClaudeSettings, managed: ClaudeSettings) -> str:
    hooks = managed.check_in_hooks(registry)
    if managed.value.get("disableAllHooks"):
        raise Failure(f"disableAllHooks in {managed.path} turns it off")
    if not hooks:
        for settings, key in ((managed, "allowManagedHooksOnly"), (user, "disableAllHooks")):
            if settings.value.get(key):
                raise Failure(f"{key} in {settings.path} turns it off")
        hooks = user.check_in_hooks(registry)
    if not hooks:
        raise Failure("no start checks in, so no recall reaches this machine. Run `ggui setup`.")
    return _require_program(hooks[0]["command"])


def _no_marketplace() -> str:
    raise Failure(
        "Claude Code has yet to add one of this registry's; start it, or run `ggui setup`"
    )


def _address(marketplace: str, user: ClaudeSettings, managed: ClaudeSettings) -> str:
    declared = managed.declared_source(marketplace) or user.declared_source(marketplace)
    if declared and declared != claude_code.known_source(marketplace):
        raise Failure(
            "Claude Code added it from another address than its settings give, so it loads none "
            "of its plugins. Run `ggui setup`."
        )
    return "no setting gives another"


def _auto_update(marketplace: str, user: ClaudeSettings, managed: ClaudeSettings) -> str:
    descriptions = [each.value.get("extraKnownMarketplaces", {}) for each in (managed, user)]
    descriptions.append(claude_code.known_marketplaces())
    choices = [each.get(marketplace, {}).get("autoUpdate") for each in descriptions]
    if not next((choice for choice in choices if choice is not None), False):
        raise Failure("it is off. Run `ggui setup`.")
    environment = os.environ | user.value.get("env", {}) | managed.value.get("env", {})
    if environment.get("DISABLE_AUTOUPDATER") and not environment.get("FORCE_AUTOUPDATE_PLUGINS"):
        raise Failure("DISABLE_AUTOUPDATER stops it; set FORCE_AUTOUPDATE_PLUGINS=1 too")
    return "on"


def _files(registry: str, marketplace: str, copy: Copy) -> str:
    return check_files(_client(registry), marketplace, copy)
