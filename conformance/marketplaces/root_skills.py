"""An entry whose source is its marketplace's root loads only the skills that it lists.

Anywhere else, the client loads every folder under skills/, so the others have to be left out.
"""

import re

from conformance.jsontext import JsonObject
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.layout import CLAUDE_MANIFEST
from conformance.marketplaces.plugins import as_list, inside


def without_unlisted_skills(entry: JsonObject, own: JsonObject, folder: Folder) -> dict[str, File]:
    """The files that are left. `own`, the plugin.json, loses the skills that it named."""
    listed = {inside(path) for path in as_list(entry.get("skills")) if isinstance(path, str)}
    if not listed or listed & {"", "skills"}:
        return dict(folder)
    own.pop("skills", None)
    skills = {
        path.rpartition("/")[0] for path in folder if re.fullmatch(r"skills/[^/]+/SKILL\.md", path)
    }
    unlisted = skills - listed
    # The list of all entries goes too, or a change to any would be a change to this one.
    gone = {CLAUDE_MANIFEST, "skills/SKILL.md", *(f"{skill}/SKILL.md" for skill in unlisted)}

    def skill_of(path: str) -> str:
        return "/".join(path.split("/")[:2])

    # One whose files the rest may use keeps all but its SKILL.md.
    rest = [
        file.content
        for path, file in folder.items()
        if skill_of(path) not in unlisted and path not in gone and path.count("/")
    ]
    named = {
        b"skills/" + name
        for content in rest
        for name in re.findall(rb"(?:skills|\.\.)/([\w.-]+)/", content)
    }
    holding = {skill_of(path) for path in listed}
    unused = {skill for skill in unlisted - holding if skill.encode(errors="replace") not in named}
    return {p: file for p, file in folder.items() if p not in gone and skill_of(p) not in unused}
