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
    """Its entry and its files. Raises UnreadableFile."""
    saved = TextFile.decode(skill[SKILL_FILE].content, SKILL_FILE)
    text = (saved.text if "\n" in saved.text else saved.unix_text).encode()  # CR alone ends none
    try:
        about = read_front_matter(mend_front_matter(text) or text)
    except BadFrontMatter as error:
        raise UnreadableFile(f"{SKILL_FILE}: its front matter is not YAML: {error}") from None
    if not about.get("description"):
        raise UnreadableFile(
            f"{SKILL_FILE}: its front matter needs a description, by which agents choose it. "
            "The file must begin with `---`, a line `description: …`, and `---` again"
        )
    name = slug_for(about.get("name") or folder_name)
    version = about.get("version") or about.get("metadata.version")
    own = {"name": name, "description": about["description"]} | (
        {"version": version} if version else {}
    )
    whole = {**skill, SKILL_FILE: skill[SKILL_FILE]._replace(content=text)}
    files = {f"skills/{name}/{path}": file for path, file in whole.items()}
    files |= {path: file for path, file in skill.items() if path == "README.md"}  # for its page
    entry = {"name": name, "tags": [SKILL_TAG]} | (
        {"license": about["license"]} if about.get("license") else {}
    )
    return entry, files | {PLUGIN_JSON: File(dump_json(own).encode())}
