"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""

import posixpath
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.dependencies import dependencies_in
from conformance.marketplaces.normalising import Mended
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list, files_under, inside, read_object
from conformance.textfile import UnreadableFile


def normalise(
    entry: JsonObject, folder: Folder, version: str
) -> tuple[JsonObject, dict[str, File]]:
    """The entry and the files to publish. Raises UnreadableFile."""
    mended = Mended(entry, folder, version)
    return mended.entry, mended.files


# `conformance.marketplaces.parts` and its `powers` have taken the place of what follows.
MOST_LISTED = 500
_LONGEST_LISTED = 2000
_PLAIN_KEYS = {"command", "url", "args", "env", "type", "timeout", "description", "statusMessage"}
# These patterns match a prompt's path within a folder that is declared under the key.
_PROMPT_PATTERNS = {"commands": r".*\.md", "agents": r".*\.md", "skills": r"([^/]+/)?SKILL\.md"}


def declarations_of(entry: JsonObject, folder: Folder) -> list[JsonObject]:
    """The entry, and then plugin.json or an empty object. Raises UnreadableFile."""
    plugin_json = read_object(folder, PLUGIN_JSON) if PLUGIN_JSON in folder else {}
    return [entry, plugin_json]


def _declared_under(key: str, declarations: list[JsonObject]) -> list[Any]:
    values = []
    for declaration in declarations:
        values += as_list(declaration.get(key))
    return values


def prompt_paths(declarations: list[JsonObject], folder: Folder) -> list[str]:
    """The commands, agents and skills whose front matter the client reads."""
    plugin_json = declarations[-1]
    patterns = [r"SKILL\.md"]
    for key, within_folder in _PROMPT_PATTERNS.items():
        named = [path for path in _declared_under(key, declarations) if isinstance(path, str)]
        places = named[:MOST_LISTED]
        # In plugin.json, commands and agents take the place of the usual folder.
        if key == "skills" or key not in plugin_json:
            places.insert(0, key)
        any_place = "|".join(re.escape(inside(place)) for place in places)
        if any_place:
            # A place is either a Markdown file itself, or a folder, which may be the plugin's root.
            patterns.append(rf"(?:{any_place})(?:(?<=\.md)|(?:/|^){within_folder})")
    prompt_pattern = re.compile("|".join(patterns))
    return sorted(path for path in folder if prompt_pattern.fullmatch(path))


def summarise(entry: JsonObject, folder: Folder) -> JsonObject:
    """What the plugin adds to Claude Code, and what it runs on the user's machine."""
    declarations = declarations_of(entry, folder)

    def places(key: str, default: str) -> list[Any]:
        return [default, *_declared_under(key, declarations)]

    def settings(key: str, default_file: str) -> Iterator[tuple[str, Any]]:
        return _settings_in(folder, places(key, default_file), wrapper=key)

    prompts = {
        "Commands": _prompt_files(folder, places("commands", "commands"), ".md"),
        "Agents": _prompt_files(folder, places("agents", "agents"), ".md"),
        "Skills": _prompt_files(folder, [*places("skills", "skills"), "SKILL.md"], "SKILL.md"),
    }
    paths = [prompt["path"] for prompt in chain.from_iterable(prompts.values())]
    runs = {
        "Hooks": _describe_hooks(settings("hooks", "hooks/hooks.json")),
        "MCP servers": _describe_servers(settings("mcpServers", ".mcp.json")),
        "LSP servers": _describe_servers(settings("lspServers", ".lsp.json")),
        "Commands inside prompts": _commands_in_prompts(folder, paths),
        "Executables": (path for path, file in folder.items() if file.executable),
    }
    dependencies = dependencies_in(declarations)[:MOST_LISTED]
    return {
        "adds": [[label, items[:MOST_LISTED]] for label, items in prompts.items() if items],
        "dependencies": [list(dependency) for dependency in dependencies],
        "runs": {label: _capped(lines) for label, lines in runs.items()},
    }


def _capped(lines: Iterable[str]) -> list[str]:
    """Drops repeats, and limits both the number of lines and their length."""
    distinct = list(dict.fromkeys(lines))
    listed = [_shortened(line) for line in distinct[:MOST_LISTED]]
    if len(distinct) > MOST_LISTED:
        listed.append(f"and {len(distinct) - MOST_LISTED} more")
    return listed


def _shortened(line: str) -> str:
    return f"{line[:_LONGEST_LISTED]}…" if len(line) > _LONGEST_LISTED else line


def _prompt_files(folder: Folder, places: list[Any], ending: str) -> list[JsonObject]:
    paths: dict[str, None] = {}  # This is an ordered set, since places may overlap.
    for place in places[:MOST_LISTED]:
        if isinstance(place, str):
            paths |= {path: None for path in files_under(folder, place) if path.endswith(ending)}
    return [_describe_prompt(path, folder[path].content) for path in paths]


def _describe_prompt(path: str, content: bytes) -> JsonObject:
    name = posixpath.basename(path.removesuffix("/SKILL.md")).removesuffix(".md")
    match = re.search(r"^description:[ \t>|-]*\s*(.*)", _front_matter(content), re.MULTILINE)
    description = match[1].strip("\"' \r")[:300] if match else ""
    return {"name": name, "path": path, "description": description}


def _front_matter(content: bytes) -> str:
    text = content[:20_000].decode("utf-8-sig", errors="replace")
    return text[3:].partition("\n---")[0] if text.startswith("---") else ""


def _commands_in_prompts(folder: Folder, paths: list[str]) -> Iterator[str]:
    for path in paths:
        content = folder[path].content
        for command in re.findall(rb"!`([^`\n]{1,500})`", content):
            yield f"{path}: {command.decode(errors='replace')}"
        if re.search(r"^(hooks|mcpServers):", _front_matter(content), re.MULTILINE):
            yield f"{path}: has hooks or servers of its own"


def _settings_in(folder: Folder, places: list[Any], wrapper: str) -> Iterator[tuple[str, Any]]:
    """Each setting's name and value, given inline or in a file, and under `wrapper` or not."""
    for place in places[:MOST_LISTED]:
        config = _read_config(folder, place) if isinstance(place, str) else place
        if not isinstance(config, dict):
            continue
        if isinstance(config.get(wrapper), dict):
            config = config[wrapper]
        yield from config.items()


def _read_config(folder: Folder, place: str) -> JsonObject:
    unreadable = {place: "could not be read here"}
    path = inside(place)
    if path not in folder:
        return unreadable if "://" in place else {}
    try:
        return read_object(folder, path)
    except UnreadableFile:
        return unreadable


def _describe_hooks(events: Iterator[tuple[str, Any]]) -> Iterator[str]:
    for event, groups in events:
        for group in as_list(groups):
            if isinstance(group, dict) and "hooks" in group:
                matcher = f" ({group['matcher']})" if group.get("matcher") else ""
                for hook in as_list(group["hooks"]):
                    yield f"{event}{matcher}: {_describe_action(hook)}"
            else:
                yield f"{event}: {_describe_action(group)}"


def _describe_servers(servers: Iterator[tuple[str, Any]]) -> Iterator[str]:
    return (f"{name}: {_describe_action(server)}" for name, server in servers)


def _describe_action(config: Any) -> str:
    if isinstance(config, str):
        return config
    if not isinstance(config, dict) or not config.keys() & {"command", "url"}:
        return dump_json(config)
    words = [config.get("command") or config.get("url"), *as_list(config.get("args"))]
    description = " ".join(map(str, words))
    if config.get("env"):
        description += f" with {dump_json(config['env'])}"
    # Other keys are shown too, since some, such as `headersHelper`, also run a command.
    others = {key: value for key, value in config.items() if key not in _PLAIN_KEYS}
    if others:
        description += f" and {dump_json(others)}"
    return description
