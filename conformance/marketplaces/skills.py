"""A plain skill is stored as a plugin that holds only it, so any client or mirror can take it."""

import re
from collections.abc import Container

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.front_matter import (
    BadFrontMatter,
    for_strict_readers,
    front_matter_of,
    mend_front_matter,
    read_front_matter,
    with_plain_spaces,
)
from conformance.marketplaces.naming import artifact_name_for, slug_for
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.marketplaces.portable import SKILL_FILE as SKILL_FILE
from conformance.textfile import TextFile, UnreadableFile

SKILL_TAG = "agent-skill"
_KEYS = ("name", "description", "license", "compatibility", "metadata", "allowed-tools")
_LONGEST = {"name": 64, "description": 1024, "compatibility": 500}


def skill_file_in(folder: Folder) -> str | None:
    """Its SKILL.md, in whatever case."""
    if SKILL_FILE in folder:
        return SKILL_FILE
    return next((path for path in folder if path.lower() == SKILL_FILE.lower()), None)


def read_skill(content: bytes) -> dict[str, str]:
    """The front matter of a SKILL.md, however it was saved. Raises UnreadableFile."""
    return _checked_front_matter(with_plain_spaces(_as_utf8(content)))


def skill_as_plugin(
    folder_name: str, skill: Folder, name: str = ""
) -> tuple[JsonObject, dict[str, File]]:
    """The plugin's entry and its files, under `name` if that is given. Raises UnreadableFile."""
    skill = dict(skill)
    skill[SKILL_FILE] = skill.pop(skill_file_in(skill) or SKILL_FILE)
    content = _as_utf8(skill[SKILL_FILE].content)
    front_matter = read_skill(content)
    own_name = front_matter.get("name") or folder_name
    name = name or artifact_name_for(own_name)

    entry: JsonObject = {"name": name, "tags": [SKILL_TAG]}
    if name != slug_for(own_name):
        entry["displayName"] = own_name
    if front_matter.get("license"):
        entry["license"] = front_matter["license"]

    plugin_json = {"name": name, "description": front_matter["description"]}
    version = front_matter.get("version") or front_matter.get("metadata.version")
    if version:
        plugin_json["version"] = version

    files = {f"skills/{name}/{path}": file for path, file in skill.items()}
    files[f"skills/{name}/{SKILL_FILE}"] = skill[SKILL_FILE]._replace(content=content)
    if "README.md" in skill:
        files["README.md"] = skill["README.md"]  # The plugin's page shows this copy.
    files[PLUGIN_JSON] = File(dump_json(plugin_json).encode())
    return entry, files


def _as_utf8(content: bytes) -> bytes:
    saved = TextFile.decode(content, SKILL_FILE)
    if "\n" in saved.text:
        return saved.text.encode()
    return saved.unix_text.encode()  # A CR alone does not end a line of front matter.


def _checked_front_matter(content: bytes) -> dict[str, str]:
    try:
        mended = mend_front_matter(content) or content
        # The first has the text that YAML would take for a list, such as `description: [WIP]`.
        front_matter = read_front_matter(for_strict_readers(mended, "")) | read_front_matter(mended)
    except BadFrontMatter as error:
        raise UnreadableFile(f"{SKILL_FILE}: its front matter is not YAML: {error}") from None
    if not front_matter.get("description") and (fault := front_matter_of(content).fault):
        raise UnreadableFile(f"{SKILL_FILE}: its front matter cannot be read: {fault}")
    if not front_matter.get("description"):
        raise UnreadableFile(
            f"{SKILL_FILE}: its front matter needs a description, by which agents choose it. "
            "The file must begin with `---`, a line `description: …`, and `---` again"
        )
    return front_matter


def departures_from_the_specification(content: bytes) -> list[str]:
    """From that of agentskills.io, which some clients enforce."""
    fields = read_skill(content)
    notes = []
    name = fields.get("name", "")
    is_plain = name == name.lower() and re.fullmatch(r"[^\W_]+(-[^\W_]+)*", name)
    if name and not is_plain:
        notes.append(f"a name of lower-case letters, digits and single hyphens, unlike {name[:80]}")
    for key, longest in _LONGEST.items():
        if len(fields.get(key, "")) > longest:
            notes.append(f"a {key} of at most {longest:,} characters")
    front_matter = front_matter_of(with_plain_spaces(_as_utf8(content)))
    other_keys = sorted({key for key, _ in front_matter.fields} - {*_KEYS, "version"})
    if other_keys:
        notes.append(f"no keys of its own, such as {', '.join(other_keys[:5])[:200]}")
    if "version" in fields:
        notes.append("its version as `version` under `metadata:`, and not at the top")
    for metadata in front_matter.values("metadata"):
        if not isinstance(metadata, dict) or not all(isinstance(v, str) for v in metadata.values()):
            notes.append("only text as the values of `metadata`")
    return [f"the Agent Skills specification wants {SKILL_FILE} to have {note}" for note in notes]


def is_a_lone_skill(entry: JsonObject, paths: Container[str]) -> bool:
    """Whether it is a plugin that `skill_as_plugin` made."""
    return entry.get("tags") == [SKILL_TAG] and f"skills/{entry.get('name')}/{SKILL_FILE}" in paths
