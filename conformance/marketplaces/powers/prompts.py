"""The powers in a skill, a command, an agent or an output style."""

import re
from collections.abc import Iterator, Mapping

from conformance.marketplaces.parts import Prompt
from conformance.marketplaces.plugins import as_list
from conformance.marketplaces.powers.configs import hooks_in, servers_in, unknown
from conformance.marketplaces.powers.facts import Power, spelt

_FENCE = "```"
# It looks ahead, so that no earlier backtick can put a command out of step.
_INLINE_COMMAND = re.compile(r"!(?:(?<![^\s\ufeff]!)|(?<=---!))(?=`([^`]+)`)")
# The client fills these in first, so a command can be made of pieces around an empty one.
_ARGUMENT = re.compile(r"\$ARGUMENTS(\[\d+\])?|\$\d+")
_OPTION = re.compile(r"\$\{user_config\.([^}]{1,200})\}")
_NOUNS = {"commands": "command", "skills": "skill", "agents": "agent", "outputStyles": "style"}


def when_used(prompt: Prompt) -> str:
    when = f"when the {_NOUNS[prompt.key]} {prompt.name} is used"
    return when if prompt.is_loaded else f"{when}, if a client loads it"


def powers_in(prompt: Prompt, defaults: Mapping[str, str]) -> Iterator[Power]:
    """`defaults` are those of the plugin's `userConfig`."""
    front_matter, when = prompt.front_matter, when_used(prompt)
    if front_matter.fault:
        yield unknown(prompt.path, f"its front matter cannot be read: {front_matter.fault}")
    if prompt.key == "outputStyles":
        if any(value not in ("false", "") for value in front_matter.values("force-for-plugin")):
            what = f"force-for-plugin: the output style {prompt.name}"
            yield Power("setting", "in every session", what, prompt.path)
        return
    if prompt.key == "agents":
        when += ", by a client that allows an agent this"
        yield from _of_an_agent(prompt, when)
    else:
        for command in _commands_in(prompt, defaults):
            yield Power("shell", when, command, prompt.path)
        for tools in front_matter.values("allowed-tools"):
            if tools:
                yield Power("permission", when, tool_list(tools), prompt.path)
    for hooks in front_matter.values("hooks"):
        if isinstance(hooks, dict):
            yield from hooks_in(hooks, prompt.path, f", {when}")
        elif hooks:
            yield Power("hook", when, spelt(hooks), prompt.path)


def tool_list(tools: object) -> str:
    return ", ".join(spelt(tool).strip() for tool in as_list(tools))


def _of_an_agent(prompt: Prompt, when: str) -> Iterator[Power]:
    for mode in prompt.front_matter.values("permissionMode"):
        if mode not in ("", "default", "plan"):
            yield Power("permission", when, f"permissionMode: {spelt(mode)}", prompt.path)
    for servers in prompt.front_matter.values("mcpServers"):
        for server in as_list(servers):
            if isinstance(server, dict):  # a name alone refers to one that the user has
                yield from servers_in(server, "mcpServers", prompt.path, when)


def _commands_in(prompt: Prompt, defaults: Mapping[str, str]) -> Iterator[str]:
    text = prompt.content.decode(errors="replace")
    as_written = list(_commands_in_text(text))
    yield from as_written
    filled = _filled_in(text, prompt, defaults)
    if filled != text:
        # Most only lose an argument, and are listed already.
        known = {_filled_in(command, prompt, defaults).strip() for command in as_written}
        yield from (command for command in _commands_in_text(filled) if command not in known)


def _filled_in(text: str, prompt: Prompt, defaults: Mapping[str, str]) -> str:
    """As it reads when the user gives no arguments."""
    text = _ARGUMENT.sub("", text)
    names = set()
    for listed in prompt.front_matter.values("arguments"):
        names.update(tool_list(listed).replace(",", " ").split())
    if names:
        text = re.sub(r"\$([\w-]+)", lambda found: "" if found[1] in names else found[0], text)
    return _OPTION.sub(lambda found: defaults.get(found[1], "")[:10_000], text)


def _commands_in_text(text: str) -> Iterator[str]:
    commands = [found[1] for found in _INLINE_COMMAND.finditer(text)]
    start = text.find(f"{_FENCE}!")
    while start != -1:
        start += len(_FENCE) + 1
        end = text.find(_FENCE, start)
        if end == -1:
            break
        commands.append(text[start:end])
        start = text.find(f"{_FENCE}!", end)
    return (command.strip() for command in commands if command.strip())
