"""Turns a folder and its marketplace entry into a draft."""

import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

from cli.building.draft import Draft
from cli.errors import Failure
from conformance import filenames
from conformance.digests import sha256_hex
from conformance.jsontext import JsonObject
from conformance.manifests.common import Author
from conformance.marketplaces.archive import Folder, spooled_pack
from conformance.marketplaces.line_ends import converting_attributes, keeping_bytes
from conformance.marketplaces.naming import artifact_name_for
from conformance.marketplaces.normalising import Mended
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list
from conformance.marketplaces.private_files import without_private_files
from conformance.marketplaces.skills import (
    SKILL_FILE,
    departures_from_the_specification,
    is_a_lone_skill,
    skill_as_plugin,
)
from conformance.names import is_version
from conformance.shapes.fields import is_web_url
from conformance.shapes.validation import Invalid, validate

_ABOUT = ("name", "description", "author", "homepage", "license", "keywords")
_BABYSITTER_INDEX_KEYS = ("latestVersion", "versions", "packagePath")
_LOOSE_VERSION = re.compile(
    r"[vV]?(?P<major>[0-9]+)(?:\.(?P<minor>[0-9]+))?(?:\.(?P<patch>[0-9]+))?"
    # A suffix may start with a letter, unless that would make a version of a commit id.
    r"(?P<suffix>(?:[-+._ ]|(?![0-9a-f]{3})[a-z]).*)?"
)


@dataclass(frozen=True)
class Package:
    kind: str
    entry: JsonObject
    folder: Folder
    version: Any  # as its author gave it, if at all
    origin: JsonObject | None = None
    time: datetime = field(default_factory=lambda: datetime.now(UTC))  # of its commit
    is_marked_private: bool = False  # by its ggui.KIND.json
    home: str = ""  # the name of the marketplace that lists it
    notes: tuple[str, ...] = ()  # on what was left out as it was read
    allowed_secrets: frozenset[str] = frozenset()
    secrets_under: str = ""
    name: str = ""  # in the registry, if it is not the one that `artifact_name_for` gives

    @classmethod
    def plugin(
        cls, entry: JsonObject, folder: Folder, origin: JsonObject | None = None
    ) -> "Package":
        only_plugin_json = {PLUGIN_JSON: folder[PLUGIN_JSON]} if PLUGIN_JSON in folder else {}
        plugin_json = Mended({}, only_plugin_json, "0").own or {}
        about = {key: plugin_json[key] for key in _ABOUT if key in plugin_json}
        version = plugin_json.get("version") or entry.get("version")
        return cls("plugin", about | entry, folder, version, origin)

    @classmethod
    def skill(
        cls, entry: JsonObject, folder: Folder, origin: JsonObject | None = None
    ) -> "Package":
        """The entry's name counts only if SKILL.md has none."""
        own, files = skill_as_plugin(entry["name"], folder)
        notes = departures_from_the_specification(
            files[f"skills/{own['name']}/{SKILL_FILE}"].content
        )
        return replace(cls.plugin(own, files, origin), notes=tuple(notes))

    @classmethod
    def babysitter(
        cls, entry: JsonObject, folder: Folder, origin: JsonObject | None = None
    ) -> "Package":
        kept = {key: value for key, value in entry.items() if key not in _BABYSITTER_INDEX_KEYS}
        return cls("babysitter", kept, folder, entry.get("latestVersion"), origin)

    @property
    def slug(self) -> str:
        name = self.entry.get("name")
        if not isinstance(name, str) or not name:
            raise Failure(f'the {self.kind} has no "name"')
        return self.name or artifact_name_for(name)

    @property
    def own_name(self) -> str:
        """As its author wrote it."""
        is_a_renamed_skill = self._is_a_skill and "displayName" in self.entry
        return str(self.entry["displayName" if is_a_renamed_skill else "name"])

    @property
    def _is_a_skill(self) -> bool:
        return is_a_lone_skill(self.entry, self.folder)

    def named(self, name: str) -> "Package":
        """A plugin keeps the name that its client sees. A skill's plugin is named as it is here."""
        if not self._is_a_skill:
            return replace(self, name=name)
        inside = f"skills/{self.slug}/"
        files = self.folder.items()
        skill = {path.removeprefix(inside): file for path, file in files if path.startswith(inside)}
        renamed = Package.plugin(*skill_as_plugin(self.own_name, skill, name))
        return replace(self, entry=renamed.entry, folder=renamed.folder)

    def draft(self, scope: str, version: str, visibility: str) -> Draft:
        draft, folder = self._unpacked(scope, version, visibility)
        # Reading `manifest` validates the paths, which must happen before they go into an archive.
        if draft.manifest:
            draft.files[filenames.ARCHIVE] = cast(bytes, spooled_pack(folder))
        return draft

    def manifest_json(self, scope: str, version: str, visibility: str) -> JsonObject:
        draft, _ = self._unpacked(scope, version, visibility)
        return draft.manifest_json

    def earlier_manifest_json(self, scope: str, version: str, visibility: str) -> JsonObject:
        """As releases up to 0.2.0 would make it, but for the clutter that they left in."""
        draft, _ = self._unpacked(scope, version, visibility, portably=False)
        return draft.manifest_json

    def _unpacked(
        self, scope: str, version: str, visibility: str, *, portably: bool = True
    ) -> tuple[Draft, Folder]:
        kept, private_file_notes = without_private_files(self.folder, self.allowed_secrets)
        entry = self.entry
        folder = keeping_bytes(kept)
        notes = [*self.notes, *private_file_notes]
        notes += [
            f"{path} now keeps line ends as they are" for path in converting_attributes(self.folder)
        ]
        if self.kind == "plugin":
            mended = Mended(entry, folder, version, self.home, portably=portably)
            entry, folder = mended.entry, mended.files
            notes += [f"mended: {note.message}" for note in mended.notes]
        manifest: JsonObject = {
            "kind": self.kind,
            "scope": scope,
            "name": self.slug,
            "version": version,
            "visibility": visibility,
            **_common_fields(entry),
            "entry": entry,
        }
        if self.origin:
            manifest["origin"] = self.origin
        manifest["files"] = [
            {"path": path, "executable": file.executable, "sha256": sha256_hex(file.data)}
            for path, file in sorted(folder.items())
        ]
        draft = Draft(
            Path(self.slug),
            manifest,
            notes=notes,
            allowed_secrets=self.allowed_secrets,
            secrets_under=self.secrets_under,
            sources={path: file.data for path, file in kept.items()},
        )
        return draft, folder


MAKERS = {"plugin": Package.plugin, "skill": Package.skill, "babysitter": Package.babysitter}


def as_semver(given: Any) -> str | None:
    """Claude Code takes any text for a version. 2026.01.05 becomes 2026.1.5, and "beta" none."""
    text = str(given).strip()
    if is_version(text):
        return text
    match = _LOOSE_VERSION.fullmatch(text[:200])
    if not match:
        return None
    numbers = ".".join(str(int(match[part] or 0)) for part in ("major", "minor", "patch"))
    suffix = match["suffix"] or ""
    if is_version(numbers + suffix):
        return numbers + suffix
    identifiers = [word.lstrip("0") or "0" for word in re.findall("[0-9A-Za-z]+", suffix)]
    return f"{numbers}-{'.'.join(identifiers)}".rstrip("-")


def _common_fields(entry: JsonObject) -> JsonObject:
    """What fits the registry's stricter fields. The entry keeps it all as it was."""
    description = _text_of(entry, "description")
    if len(description) > 280:
        description = f"{description[:279]}…"
    homepage = _text_of(entry, "homepage")
    fields = {
        "description": description,
        "tags": _tags(entry),
        "author": _author(entry.get("author")),
        "homepage": homepage if is_web_url(homepage) else "",
        "license": _text_of(entry, "license"),
    }
    return {key: value for key, value in fields.items() if value}


def _text_of(entry: JsonObject, key: str) -> str:
    value = entry.get(key)
    return value if isinstance(value, str) else ""


def _tags(entry: JsonObject) -> list[str]:
    tags = []
    for key in ("category", "tags", "keywords"):
        for word in as_list(entry.get(key)):
            tag = "-".join(re.findall("[a-z0-9]+", str(word).lower()))[:64]
            if tag:
                tags.append(tag)
    return list(dict.fromkeys(tags))[:20]


def _author(given: Any) -> JsonObject | None:
    name = given.get("name") if isinstance(given, dict) else given
    for candidate in (given, {"name": name}):
        try:
            return validate(Author, candidate).model_dump(exclude_none=True)
        except Invalid:
            continue
    return None
