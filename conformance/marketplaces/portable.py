"""Mends what Claude Code installs without a word, and that then fails on a machine or in a client.

They come after all other mends, so that an import can tell what it published before there were any.
"""

import posixpath
import re
from contextlib import suppress

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.front_matter import for_strict_readers, with_plain_spaces
from conformance.marketplaces.parts import Plugin
from conformance.marketplaces.powers.plugins import powers_of_plugin
from conformance.textfile import TextFile, UnreadableFile

SKILL_FILE = "SKILL.md"
_RUN_AS_COMMANDS = ("hook", "monitor", "mcp", "lsp", "shell", "setting")
_RUN_DIRECTLY = re.compile(
    r"""(?:^|[;&|(]|\b(?:exec|then|do|else)\s|headersHelper:)\s*(?:\w+=\S*\s+)*"""
    r"""["']?\$\{?CLAUDE_PLUGIN_ROOT\}?["']?/["']?(?P<path>[^\s"';&|)]+)""",
    re.MULTILINE,
)


def made_portable(entry: JsonObject, folder: Folder) -> tuple[dict[str, File], list[str]]:
    """The plugin's files, and what was wrong with them."""
    files = dict(folder)
    notes = _mend_skills(Plugin(entry, folder), files)
    notes += _mend_programs(Plugin(entry, dict(files)), files)
    return files, notes


def _mend_skills(plugin: Plugin, files: dict[str, File]) -> list[str]:
    notes = []
    for prompt in plugin.checked_prompts:
        path, folder = prompt.path, posixpath.dirname(prompt.path)
        content = prompt.content
        with suppress(UnreadableFile):
            saved = TextFile.decode(content, path)
            if saved.encoding != "utf-8":
                content = saved.text.encode()
                notes.append(f"{path} is saved as {saved.encoding.upper()}, which no client reads")
        if (spaced := with_plain_spaces(content)) != content:
            content = spaced
            notes.append(f"{path} has no-break spaces where its front matter needs spaces")
        if prompt.key == "skills":
            name = prompt.name if folder else str(plugin.entry.get("name", ""))
            if (strict := for_strict_readers(content, name)) != content:
                content = strict
                notes.append(f"{path} lacks a name, or quotes, that other clients need")
        if content != prompt.content:
            files[path] = File(content, files[path].executable)
        if prompt.key == "skills" and posixpath.basename(path).lower() == SKILL_FILE.lower():
            proper_path = posixpath.join(folder, SKILL_FILE)
            if proper_path not in files:
                files[proper_path] = files.pop(path)
                notes.append(f"{path} is found on every disk only as {SKILL_FILE}")
    return notes


def _mend_programs(plugin: Plugin, files: dict[str, File]) -> list[str]:
    notes = []
    for path in _programs_of(plugin):
        file = files[path]
        first_line = file.data[:200].partition(b"\n")[0]
        if first_line.startswith(b"#!") and first_line.endswith(b"\r"):
            file = File(file.content.replace(b"\r\n", b"\n"), file.executable)
            notes.append(f"{path} is run, and cannot start with CRLF line ends")
        if not file.executable:
            file = file._replace(executable=True)
            notes.append(f"{path} is run, and is not executable")
        files[path] = file
    return notes


def _programs_of(plugin: Plugin) -> list[str]:
    paths = []
    for power in powers_of_plugin(plugin):
        if power.kind == "executable" and plugin.folder[power.path].data[:2] == b"#!":
            paths.append(power.path)
        elif power.kind in _RUN_AS_COMMANDS:
            named = [found["path"] for found in _RUN_DIRECTLY.finditer(power.what)]
            paths += filter(None, map(plugin.file_at, named))
    return list(dict.fromkeys(paths))
