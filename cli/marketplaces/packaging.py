"""Turns a folder and its marketplace entry into a draft."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

from cli.building.draft import Draft
from cli.errors import Failure
from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.manifests.assembling import assemble, entry_and_version
from conformance.marketplaces.archive import Folder, spooled_pack
from conformance.marketplaces.naming import artifact_name_for
from conformance.marketplaces.skills import (
    SKILL_FILE,
    departures_from_the_specification,
    is_a_lone_skill,
    skill_as_plugin,
)

_BABYSITTER_INDEX_KEYS = ("latestVersion", "versions", "packagePath")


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
        whole_entry, version = entry_and_version(entry, folder)
        return cls("plugin", whole_entry, folder, version, origin)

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
        identity = {
            "kind": self.kind,
            "scope": scope,
            "name": self.slug,
            "version": version,
            "visibility": visibility,
        }
        assembled = assemble(
            identity,
            self.entry,
            self.folder,
            origin=self.origin,
            home=self.home,
            allowed_secrets=self.allowed_secrets,
            portably=portably,
        )
        draft = Draft(
            Path(self.slug),
            assembled.manifest,
            notes=[*self.notes, *assembled.notes],
            allowed_secrets=self.allowed_secrets,
            secrets_under=self.secrets_under,
            sources={path: file.data for path, file in assembled.unmended.items()},
        )
        return draft, assembled.folder


MAKERS = {"plugin": Package.plugin, "skill": Package.skill, "babysitter": Package.babysitter}
