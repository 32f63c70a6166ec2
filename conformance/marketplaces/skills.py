"""A plain skill is stored as a plugin that holds only it, so any client or mirror can take it."""

from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.archive import File, Folder
from conformance.marketplaces.front_matter import (
    BadFrontMatter,
    mend_front_matter,
    read_front_matter,
)
from conformance.marketplaces.naming import slug_for
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.textfile import TextFile, UnreadableFile

SKILL_FILE = "SKILL.md"
SKILL_TAG = "agent-skill"


def skill_as_plugin(folder_name: str, skill: Folder) -> tuple[JsonObject, dict[str, File]]:
    """The plugin's entry and its files. Raises UnreadableFile."""
    content = _as_utf8(skill[SKILL_FILE].content)
    front_matter = _checked_front_matter(content)
    name = slug_for(front_matter.get("name") or folder_name)

    entry: JsonObject = {"name": name, "tags": [SKILL_TAG]}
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
        front_matter = read_front_matter(mend_front_matter(content) or content)
    except BadFrontMatter as error:
        raise UnreadableFile(f"{SKILL_FILE}: its front matter is not YAML: {error}") from None
    if not front_matter.get("description"):
        raise UnreadableFile(
            f"{SKILL_FILE}: its front matter needs a description, by which agents choose it. "
            "The file must begin with `---`, a line `description: …`, and `---` again"
        )
    return front_matter
