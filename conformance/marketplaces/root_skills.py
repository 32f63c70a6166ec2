"""An entry whose source is its marketplace's root loads only the skills that it lists.

Anywhere else, the client loads every folder under skills/, so the others have to be left out.
"""

import re

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.layout import CLAUDE_MANIFEST
from conformance.marketplaces.plugins import as_list, inside


def without_unlisted_skills(entry: JsonObject, own: JsonObject, folder: Folder) -> dict[str, File]:
    """The files that are left. This also removes "skills" from `own`, the plugin.json."""
    listed = {inside(path) for path in as_list(entry.get("skills")) if isinstance(path, str)}
    if not listed or listed & {"", "skills"}:
        return dict(folder)
    own.pop("skills", None)
    skills = {_skill_of(path) for path in folder if re.fullmatch(r"skills/[^/]+/SKILL\.md", path)}
    unlisted = skills - listed
    # marketplace.json goes too, or a change to any entry would change this plugin's files.
    dropped = {CLAUDE_MANIFEST, "skills/SKILL.md"} | {f"{skill}/SKILL.md" for skill in unlisted}
    files = {path: file for path, file in folder.items() if path not in dropped}

    # An unlisted skill whose files the rest may use keeps all but its SKILL.md.
    mentioned = _skills_mentioned_in(files, ignoring=unlisted)
    parents_of_listed = {_skill_of(path) for path in listed}
    unused = {
        skill
        for skill in unlisted - parents_of_listed
        if skill.encode(errors="replace") not in mentioned
    }
    return {path: file for path, file in files.items() if _skill_of(path) not in unused}


def _skill_of(path: str) -> str:
    """The first two parts of a path, which for a skill's file are "skills/NAME"."""
    return "/".join(path.split("/")[:2])


def _skills_mentioned_in(files: Folder, ignoring: set[str]) -> set[bytes]:
    """Files at the top level, and those of the skills in `ignoring`, are not searched."""
    mentioned = set()
    for path, file in files.items():
        if "/" in path and _skill_of(path) not in ignoring:
            for name in re.findall(rb"(?:skills|\.\.)/([\w.-]+)/", file.content):
                mentioned.add(b"skills/" + name)
    return mentioned
