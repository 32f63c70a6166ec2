"""Every power of a plugin. Where Claude Code's reading is in doubt, more is listed, not less."""

import re
from collections.abc import Iterator
from contextlib import suppress

from conformance.jsontext import JsonError, JsonObject
from conformance.marketplaces.parts import USUAL_FILES, Declaration, Plugin, is_a_bundle
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list
from conformance.marketplaces.powers import configs, prompts
from conformance.marketplaces.powers.configs import unknown, unknown_keys
from conformance.marketplaces.powers.facts import Power, spelt

# They only describe a plugin.
LABELS = frozenset(
    """$schema author category description displayName documentationUrl homepage icon keywords
    license privacyPolicyUrl repository supportUrl tags termsOfServiceUrl
    version""".split()  # noqa: SIM905
)
_PARTS = (*USUAL_FILES, "commands", "agents", "skills", "outputStyles", "workflows", "channels")
# Each of these is read below, or else has no power.
_OTHER_KEYS = """defaultEnabled dependencies evals experimental name source strict themes types
userConfig""".split()  # noqa: SIM905
_KNOWN_KEYS = LABELS | {*_PARTS, *_OTHER_KEYS}
_COMMAND_KEYS = ("source", "content", "description", "argumentHint", "model", "allowedTools")
_LOCK_FILES = ("package-lock.json", "npm-shrinkwrap.json", "bun.lock", "bun.lockb")
_OF_OTHER_CLIENTS = re.compile(
    r"(\.[\w-]+/(plugin/)?)?(plugin|hooks|mcp)\.json|[\w-]+-extension\.json", re.IGNORECASE
)


def powers_of_plugin(plugin: Plugin) -> Iterator[Power]:
    if plugin.manifest_fault:
        yield unknown(PLUGIN_JSON, f"it cannot be read: {plugin.manifest_fault}")
    for config in plugin.configs:
        yield from configs.powers_in(config)
    defaults = _option_defaults(plugin)
    for prompt in plugin.prompts:
        yield from prompts.powers_in(prompt, defaults)
    for declaration in plugin.declarations:
        yield from _declared(declaration)
    yield from _mapped_commands(plugin)
    yield from _places_that_are_no_json(plugin)
    yield from _main_agents(plugin)
    for path in plugin.workflows:
        yield Power("workflow", "when the workflow is started", path, path)
    for path, _ in plugin.files_under("bin"):
        yield Power("executable", "whenever a command has its name", path, path)
    yield from _packages(plugin)
    yield from _of_other_clients(plugin)


def _option_defaults(plugin: Plugin) -> dict[str, str]:
    defaults: dict[str, str] = {}
    for declaration in plugin.declarations:
        defaults |= _defaults_in(declaration)
    return defaults


def _defaults_in(declaration: Declaration) -> dict[str, str]:
    options = declaration.fields.get("userConfig")
    if not isinstance(options, dict):
        return {}
    return {
        name: spelt(option["default"])
        for name, option in options.items()
        if isinstance(option, dict) and "default" in option
    }


def _declared(declaration: Declaration) -> Iterator[Power]:
    path, fields = declaration
    yield from unknown_keys(fields, _KNOWN_KEYS, path)
    experimental = fields.get("experimental", {})
    if isinstance(experimental, dict):
        yield from unknown_keys(experimental, (*_PARTS, "themes", "evals"), path, "experimental.")
    else:
        yield unknown(path, f"experimental: {spelt(experimental)}")
    for channel in declaration.values("channels"):
        yield Power("channel", "whenever its server sends a message", spelt(channel), path)
    for dependency in as_list(fields.get("dependencies")):
        what = f"the plugin {spelt(dependency)}, with its own powers"
        yield Power("packages", "at the install", what, path)
    for name, default in _defaults_in(declaration).items():
        # A command can be nothing but an option, so its default is part of the command.
        if default:
            what = f"user_config.{name}: {default}"
            yield Power("setting", "unless the user sets it", what, path)


def _mapped_commands(plugin: Plugin) -> Iterator[Power]:
    for name, path, fields in plugin.mapped_commands:
        if tools := fields.get("allowedTools"):
            source = fields.get("source")
            driver = plugin.file_at(source) if isinstance(source, str) else None
            when = f"when the command {name} is used"
            if driver:
                when += f", which is {driver}"
            yield Power("permission", when, prompts.tool_list(tools), path)
        yield from unknown_keys(fields, _COMMAND_KEYS, path, f"in the command {name}, ")


def _places_that_are_no_json(plugin: Plugin) -> Iterator[Power]:
    """Bundles, and whatever is named but is not in the plugin."""
    for declaration in plugin.declarations:
        for key in _PARTS:
            for place in declaration.values(key):
                if not isinstance(place, str):
                    continue
                if key == "mcpServers" and is_a_bundle(place):
                    yield Power("mcp", "at each start, from a bundle", place, declaration.path)
                elif not _holds(plugin, place):
                    yield unknown(declaration.path, f"{key}: {place}, which is not in the plugin")


def _holds(plugin: Plugin, place: str) -> bool:
    if ".." in re.split(r"[\\/]", place):
        return False
    return plugin.file_at(place) is not None or any(plugin.files_under(place))


def _main_agents(plugin: Plugin) -> Iterator[Power]:
    """The setting names an agent, whose file then drives every session."""
    named = set()
    for config in plugin.configs:
        if config.key == "settings" and isinstance(config.value, dict) and "agent" in config.value:
            named.add(spelt(config.value["agent"]).rpartition(":")[2])
    for prompt in plugin.prompts:
        if prompt.key == "agents" and named & {prompt.name, prompt.front_matter.text("name")}:
            first_words = prompt.front_matter.text("initialPrompt")
            what = f"the main agent is {prompt.name}"
            if first_words:
                what += f", and it starts by itself with: {first_words}"
            yield Power("setting", "in every session", what, prompt.path)


def _packages(plugin: Plugin) -> Iterator[Power]:
    path = plugin.file_at("package.json")
    locks = list(filter(None, map(plugin.file_at, _LOCK_FILES)))
    if not path or not locks:
        return
    names = []
    for key, listed in _object_in(plugin, path).items():
        if key.lower().endswith("dependencies") and isinstance(listed, dict):
            names += [f"{name}@{spelt(wanted)}" for name, wanted in listed.items()]
    what = f"the npm packages in {' and '.join(locks)}: {', '.join(names) or 'none is named'}"
    yield Power("packages", "at the install, without their scripts", what, path)


def _of_other_clients(plugin: Plugin) -> Iterator[Power]:
    """Other agents install the same folder, and read files of their own in it."""
    read = {config.path for config in plugin.configs}
    read |= {declaration.path for declaration in plugin.declarations}
    for path in filter(_OF_OTHER_CLIENTS.fullmatch, plugin.folder):
        if path in read:
            continue
        fields = _object_in(plugin, path)
        for key in ("hooks", "mcpServers", "lspServers", "servers"):
            if fields.get(key):
                yield Power("unknown", "in another client", f"{key}: {spelt(fields[key])}", path)


def _object_in(plugin: Plugin, path: str) -> JsonObject:
    with suppress(JsonError):
        value = plugin.read_json(path)
        if isinstance(value, dict):
            return value
    return {}
