"""Reads what someone pastes or uploads, in the forms that people really save."""

import posixpath
import re
from typing import IO, Any, NamedTuple

from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject
from conformance.manifests.assembling import entry_and_version
from conformance.marketplaces.archive import BadArchive, File, Folder, unpack
from conformance.marketplaces.plugins import COMPONENTS, PLUGIN_JSON, read_object
from conformance.marketplaces.skills import (
    SKILL_FILE,
    departures_from_the_specification,
    is_a_lone_skill,
    read_skill,
    skill_as_plugin,
    skill_file_in,
)
from conformance.marketplaces.zips import unzip
from conformance.textfile import TextFile, UnreadableFile
from registry.models import Version
from registry.models.blob import read_blob

_IN_A_CODE_FENCE = re.compile(r"(`{3,}|~{3,}) *[\w-]* *\n(.*\n)\1\s*", re.DOTALL)
_NOT_TEXT = {
    b"{\\rtf": "rich text",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a tar.gz",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
}
_DEFAULTS_FILES = ("ggui.plugin.json", "ggui.skill.json")


class Contribution(NamedTuple):
    """A plugin, or a skill as the plugin that holds only it."""

    entry: JsonObject
    folder: Folder
    own_version: Any  # as its files give it, if they do
    notes: list[str]

    @property
    def skill_path(self) -> str | None:
        is_a_skill = is_a_lone_skill(self.entry, self.folder)
        return f"skills/{self.entry['name']}/{SKILL_FILE}" if is_a_skill else None


def _refused(problem: object) -> Refusal:
    return Refusal(Code.INVALID_REQUEST, str(problem))


def text_of_upload(content: bytes) -> str:
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise _refused(f"that file is {what}; give a SKILL.md in plain text, or a zip")
    try:
        return TextFile.decode(content, "that file").unix_text
    except UnreadableFile as error:
        raise _refused(error) from None


def from_text(text: str, other_files: Folder | None = None) -> Contribution:
    """A browser sends CRLF, and what is copied from a chat may still be in its code fence."""
    text = text.replace("\r\n", "\n").lstrip("\ufeff \t\n")
    if fenced := _IN_A_CODE_FENCE.fullmatch(text):
        text = fenced[2].lstrip()
    content = File(f"{text.rstrip(chr(10))}\n".encode(errors="replace"))
    return _skill({**(other_files or {}), SKILL_FILE: content}, "", [])


def from_zip(file: IO[bytes], file_name: str) -> Contribution:
    try:
        files, notes = unzip(file)
    except BadArchive as error:
        raise _refused(f"the zip {error}") from None
    name = file_name.rpartition(".")[0]
    while PLUGIN_JSON not in files and not skill_file_in(files):
        name = _only_folder_in(files)
        files = {path.removeprefix(f"{name}/"): file for path, file in files.items()}
    files = {path: file for path, file in files.items() if path not in _DEFAULTS_FILES}
    if PLUGIN_JSON not in files:
        return _skill(files, name, notes)
    try:
        entry, version = entry_and_version({}, files)
    except UnreadableFile as error:
        raise _refused(error) from None
    if not isinstance(entry.get("name"), str) or not entry["name"]:
        raise _refused(f'{PLUGIN_JSON} needs a "name"')
    return Contribution(entry, files, version, notes)


def _only_folder_in(files: Folder) -> str:
    tops = {path.partition("/")[0] for path in files}
    if len(tops) == 1 and not tops & files.keys():
        return tops.pop()
    ends = (f"/{SKILL_FILE}", f"/{PLUGIN_JSON}")
    deeper = sorted(path for path in files if path.endswith(ends))
    problem = f"the zip has no {SKILL_FILE} or {PLUGIN_JSON} at its top"
    if deeper:
        problem += (
            f", though it has {', '.join(deeper[:3])}. Zip one skill's or one plugin's folder"
        )
    raise _refused(problem)


def _skill(files: Folder, folder_name: str, notes: list[str]) -> Contribution:
    try:
        content = files[skill_file_in(files) or SKILL_FILE].content
        if not folder_name and not read_skill(content).get("name"):
            raise _refused("its front matter needs a line such as `name: write-memo`")
        entry, folder = skill_as_plugin(folder_name, files)
        entry, version = entry_and_version(entry, folder)
        notes = notes + departures_from_the_specification(content)
    except UnreadableFile as error:
        raise _refused(error) from None
    return Contribution(entry, folder, version, notes)


def files_of_skill(version: Version) -> dict[str, File] | None:
    """By their paths in the skill's own folder. None if it is a plugin of another sort."""
    entry, paths = version.manifest["entry"], [file["path"] for file in version.manifest["files"]]
    if not is_a_lone_skill(entry, paths):
        return None
    inside = posixpath.join("skills", entry["name"], "")
    files = unpack(read_blob(version.digests[filenames.ARCHIVE]))
    own = {
        path.removeprefix(inside): file for path, file in files.items() if path.startswith(inside)
    }
    try:
        _, made_again = skill_as_plugin(entry["name"], own, entry["name"])
        declared = read_object(files, PLUGIN_JSON) or {}
    except UnreadableFile:
        return None
    # An edit makes the plugin anew from the skill's folder, so it would drop anything else.
    has_more = files.keys() - made_again.keys() or declared.keys() & {*COMPONENTS, "monitors"}
    return None if has_more else own
