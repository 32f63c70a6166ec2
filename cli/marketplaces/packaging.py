"""Turns a folder and what is said of it into a draft."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cli.building.draft import Draft
from cli.errors import Failure
from conformance import filenames
from conformance.digests import sha256_hex
from conformance.jsontext import JsonObject
from conformance.manifests.common import Author
from conformance.marketplaces.archive import Folder, pack
from conformance.marketplaces.line_ends import converting_attributes, keeping_bytes
from conformance.marketplaces.naming import slug_for
from conformance.marketplaces.normalising import Mended
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list
from conformance.marketplaces.private_files import without_private_files
from conformance.marketplaces.skills import skill_as_plugin
from conformance.names import is_version
from conformance.shapes.fields import is_web_url
from conformance.shapes.validation import Invalid, validate

_ABOUT = ("name", "description", "author", "homepage", "license", "keywords")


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

    @classmethod
    def plugin(
        cls, entry: JsonObject, folder: Folder, origin: JsonObject | None = None
    ) -> "Package":
        own = Mended({}, {p: folder[p] for p in (PLUGIN_JSON,) if p in folder}, "0").own or {}
        about = {key: own[key] for key in _ABOUT if key in own}
        return cls(
            "plugin", about | entry, folder, own.get("version") or entry.get("version"), origin
        )

    @classmethod
    def skill(
        cls, entry: JsonObject, folder: Folder, origin: JsonObject | None = None
    ) -> "Package":
        """The entry's name counts only if SKILL.md has none."""
        own, files = skill_as_plugin(entry["name"], folder)
        return cls.plugin(own, files, origin)

    @classmethod
    def babysitter(
        cls, entry: JsonObject, folder: Folder, origin: JsonObject | None = None
    ) -> "Package":
        kept = {
            k: v for k, v in entry.items() if k not in ("latestVersion", "versions", "packagePath")
        }
        return cls("babysitter", kept, folder, entry.get("latestVersion"), origin)

    @property
    def slug(self) -> str:
        if not isinstance(name := self.entry.get("name"), str) or not name:
            raise Failure(f'the {self.kind} has no "name"')
        return slug_for(name)

    def draft(self, scope: str, version: str, visibility: str) -> Draft:
        draft, folder = self._unpacked(scope, version, visibility)
        if draft.manifest:  # checks the paths, before they go into an archive
            draft.files[filenames.ARCHIVE] = pack(folder)
        return draft

    def manifest_json(self, scope: str, version: str, visibility: str) -> JsonObject:
        return self._unpacked(scope, version, visibility)[0].manifest_json

    def _unpacked(self, scope: str, version: str, visibility: str) -> tuple[Draft, Folder]:
        kept, notes = without_private_files(self.folder, self.allowed_secrets)
        entry, folder, notes = self.entry, keeping_bytes(kept), [*self.notes, *notes]
        notes += [
            f"{path} now keeps line ends as they are" for path in converting_attributes(self.folder)
        ]
        if self.kind == "plugin":
            mended = Mended(entry, folder, version, self.home)
            entry, folder = mended.entry, mended.files
            notes += [f"mended: {each.message}" for each in mended.notes]
        identity = {"kind": self.kind, "scope": scope, "name": self.slug, "version": version}
        files = [
            {"path": path, "executable": file.executable, "sha256": sha256_hex(file.content)}
            for path, file in sorted(folder.items())
        ]
        manifest = identity | {"visibility": visibility, **_common_fields(entry), "entry": entry}
        draft = Draft(
            Path(self.slug),
            manifest | ({"origin": self.origin} if self.origin else {}) | {"files": files},
            notes=notes,
            allowed_secrets=self.allowed_secrets,
            secrets_under=self.secrets_under,
            sources={path: file.content for path, file in kept.items()},
        )
        return draft, folder


MAKERS = {"plugin": Package.plugin, "skill": Package.skill, "babysitter": Package.babysitter}


def as_semver(given: Any) -> str | None:
    """Claude Code takes any text for a version. 2026.01.05 becomes 2026.1.5, and "beta" none."""
    if is_version(text := str(given).strip()):
        return text
    if not (
        parts := re.fullmatch(
            r"[vV]?([0-9]+)(?:\.([0-9]+))?(?:\.([0-9]+))?((?:[-+._ ]|(?![0-9a-f]{3})[a-z]).*)?",
            text[:200],
        )
    ):
        return None
    numbers = ".".join(str(int(each or 0)) for each in parts.groups()[:3])
    if is_version(whole := numbers + (parts[4] or "")):
        return whole
    rest = (word.lstrip("0") or "0" for word in re.findall("[0-9A-Za-z]+", parts[4]))
    return f"{numbers}-{'.'.join(rest)}".rstrip("-")


def _common_fields(entry: JsonObject) -> JsonObject:
    """What fits the registry's stricter fields. The entry keeps it all as it was."""
    words = (
        str(word).lower()
        for key in ("category", "tags", "keywords")
        for word in as_list(entry.get(key))
    )
    tags = dict.fromkeys("-".join(re.findall("[a-z0-9]+", word))[:64] for word in words)
    description, homepage, licence = (
        text if isinstance(text := entry.get(key), str) else ""
        for key in ("description", "homepage", "license")
    )
    fields = {
        "description": description if len(description) <= 280 else f"{description[:279]}…",
        "tags": [tag for tag in tags if tag][:20],
        "author": _author(entry.get("author")),
        "homepage": is_web_url(homepage) and homepage,
        "license": licence,
    }
    return {key: value for key, value in fields.items() if value}


def _author(given: Any) -> JsonObject | None:
    name = given.get("name") if isinstance(given, dict) else given
    for candidate in (given, {"name": name}):
        try:
            return validate(Author, candidate).model_dump(exclude_none=True)
        except Invalid:
            continue
    return None
