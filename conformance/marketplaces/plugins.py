"""What a Claude Code plugin holds, read as Claude Code would read it."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.dependencies import dependencies_in
from conformance.textfile import TextFile, UnreadableFile

PLUGIN_JSON = ".claude-plugin/plugin.json"
COMPONENTS = ("commands", "agents", "skills", "hooks", "mcpServers", "lspServers", "outputStyles")
MOST_LISTED = 500
_PLAIN_KEYS = {"command", "url", "args", "env", "type", "timeout", "description", "statusMessage"}


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def inside(path: str) -> str:
    """A component's path, relative to the plugin. Empty for the plugin's own folder."""
    return posixpath.normpath("/" + path.removeprefix("${CLAUDE_PLUGIN_ROOT}")).lstrip("/")


def files_under(folder: Folder, path: str) -> list[str]:
    prefix = f"{inside(path)}/".lstrip("/")
    return (
        [inside(path)]
        if inside(path) in folder
        else sorted(p for p in folder if p.startswith(prefix))
    )


def read_object(folder: Folder, path: str) -> JsonObject:
    """Raises UnreadableFile."""
    return TextFile.decode(folder[path].content, path).json_object()


def declarations_of(entry: JsonObject, folder: Folder) -> list[JsonObject]:
    """Raises UnreadableFile."""
    return [entry, read_object(folder, PLUGIN_JSON) if PLUGIN_JSON in folder else {}]


def prompt_paths(declarations: list[JsonObject], folder: Folder) -> list[str]:
    """The commands, agents and skills whose front matter the client reads."""
    patterns = []
    for key, rest in {
        "commands": r".*\.md",
        "agents": r".*\.md",
        "skills": r"([^/]+/)?SKILL\.md",
    }.items():
        named = [p for each in declarations for p in as_list(each.get(key)) if isinstance(p, str)]
        # In plugin.json, commands and agents take the place of the usual folder.
        usual = [key] * (key == "skills" or key not in declarations[-1])
        places = "|".join(re.escape(inside(path)) for path in [*usual, *named[:MOST_LISTED]])
        patterns += [rf"(?:{places})(?:(?<=\.md)|(?:/|^){rest})"] * bool(places)
    is_read = re.compile("|".join([r"SKILL\.md", *patterns])).fullmatch
    return sorted(filter(is_read, folder))


def summarise(entry: JsonObject, folder: Folder) -> JsonObject:
    """What the plugin adds to Claude Code, and what it runs on the user's machine."""
    declarations = declarations_of(entry, folder)

    def declared(key: str, default: str) -> list[Any]:
        return [default, *(each for holder in declarations for each in as_list(holder.get(key)))]

    prompts = {
        "Commands": _prompt_files(folder, declared("commands", "commands"), ".md"),
        "Agents": _prompt_files(folder, declared("agents", "agents"), ".md"),
        "Skills": _prompt_files(folder, [*declared("skills", "skills"), "SKILL.md"], "SKILL.md"),
    }
    paths = [item["path"] for items in prompts.values() for item in items]
    runs = {
        "Hooks": _hooks(_configs(folder, declared("hooks", "hooks/hooks.json"), "hooks")),
        "MCP servers": _servers(
            _configs(folder, declared("mcpServers", ".mcp.json"), "mcpServers")
        ),
        "LSP servers": _servers(
            _configs(folder, declared("lspServers", ".lsp.json"), "lspServers")
        ),
        "Commands inside prompts": _commands_in_prompts(folder, paths),
        "Executables": (path for path, file in folder.items() if file.executable),
    }
    return {
        "adds": [[label, items[:MOST_LISTED]] for label, items in prompts.items() if items],
        "dependencies": [list(each) for each in dependencies_in(declarations)[:MOST_LISTED]],
        "runs": {label: _capped(list(dict.fromkeys(items))) for label, items in runs.items()},
    }


def _capped(items: list[str]) -> list[str]:
    rest = [f"and {len(items) - MOST_LISTED} more"] if len(items) > MOST_LISTED else []
    return [item[:2000] + ("…" if item[2000:] else "") for item in items[:MOST_LISTED]] + rest


def _prompt_files(folder: Folder, places: list[Any], ending: str) -> list[JsonObject]:
    named = [place for place in places[:MOST_LISTED] if isinstance(place, str)]
    paths = dict.fromkeys(
        p for place in named for p in files_under(folder, place) if p.endswith(ending)
    )
    found = []
    for path in paths:
        front = _front_matter(folder[path].content)
        stem = posixpath.basename(path.removesuffix("/SKILL.md")).removesuffix(".md")
        description = re.search(r"^description:[ \t>|-]*\s*(.*)", front, re.MULTILINE)
        found.append(
            {
                "name": stem,
                "path": path,
                "description": description[1].strip("\"' \r")[:300] if description else "",
            }
        )
    return found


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


def _configs(folder: Folder, places: list[Any], wrapper: str) -> Iterator[tuple[str, Any]]:
    """Each named setting, from objects given inline or in files, wrapped in a key or not."""
    for place in places[:MOST_LISTED]:
        config = place
        if isinstance(place, str) and (inside(place) in folder or "://" in place):
            config = {place: "could not be read here"}
            with suppress(UnreadableFile, KeyError):
                config = read_object(folder, inside(place))
        if isinstance(config, dict):
            inner = config.get(wrapper)
            yield from (inner if isinstance(inner, dict) else config).items()


def _hooks(events: Iterator[tuple[str, Any]]) -> Iterator[str]:
    for event, groups in events:
        for group in as_list(groups):
            is_group = isinstance(group, dict) and "hooks" in group
            matcher = f" ({group['matcher']})" if is_group and group.get("matcher") else ""
            for hook in as_list(group["hooks"]) if is_group else [group]:
                yield f"{event}{matcher}: {_action(hook)}"


def _servers(servers: Iterator[tuple[str, Any]]) -> Iterator[str]:
    return (f"{name}: {_action(server)}" for name, server in servers)


def _action(config: Any) -> str:
    if not isinstance(config, dict) or not config.keys() & {"command", "url"}:
        return config if isinstance(config, str) else dump_json(config)
    words = [config.get("command") or config.get("url"), *as_list(config.get("args"))]
    env = f" with {dump_json(config['env'])}" if config.get("env") else ""
    # `headersHelper`, for one, is a command too.
    rest = {key: value for key, value in config.items() if key not in _PLAIN_KEYS}
    return " ".join(map(str, words)) + env + (f" and {dump_json(rest)}" if rest else "")
