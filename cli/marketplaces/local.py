"""`ggui plugin publish` and `ggui babysitter publish`: a draft from a folder on this machine."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cli import output
from cli.building.bumping import bumped
from cli.building.draft import Draft
from cli.errors import Failure
from cli.kind_names import SIGNS, wrong_kind
from cli.marketplaces.defaults import Defaults, defaults_name, parse_defaults
from cli.marketplaces.given_names import under_its_given_name
from cli.marketplaces.listings import Listed, listed_in
from cli.marketplaces.packaging import MAKERS, Package
from cli.marketplaces.working_copy import FolderTree
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRow
from cli.remote.client import Client
from conformance.jsontext import JsonObject
from conformance.manifests.assembling import as_semver
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.marketplaces.skills import skill_file_in
from conformance.textfile import TextFile, UnreadableFile

_MANIFESTS = {"plugin": CLAUDE_MANIFEST, "babysitter": BABYSITTER_MANIFEST}
_OTHER_WAYS = {"skill": ", or as `version` under `metadata:` in its front matter"}
_ABOUT = ("name", "description", "author", "tags")


@dataclass(frozen=True)
class LocalPackage:
    package: Package
    scope: str
    version: str
    default_visibility: str | None
    version_files: tuple[Path, ...] = ()  # the files that may hold its version number

    def in_registry(self, client: Client | None) -> "LocalPackage":
        return replace(self, package=under_its_given_name(self.package, client, self.scope))

    def bumped(self, part: str, client: Client | None) -> "LocalPackage":
        """A package with no version of its own is bumped from the highest that is published."""
        start = self.version
        if not start:
            rows = self._published(client)
            start = rows[0].version if rows else "0.0.0"
        return replace(self, version=bumped(start, part))

    def _published(self, client: Client | None) -> list[VersionRow]:
        reference = Reference(self.scope, self.package.slug)
        return lookup.versions_if_any(client, reference, self.package.kind) if client else []

    def draft(self, client: Client | None, visibility: str | None) -> Draft:
        """`client` must be logged in by now, or it is not shown the private versions."""
        return self.package.draft(self.scope, self.version, visibility or self._visibility(client))

    def _visibility(self, client: Client | None) -> str:
        private = lookup.last_private(self._published(client))
        if client and lookup.is_private_only(client, self.scope):
            return "private"
        if not private:
            return self.default_visibility or "public"
        if self.default_visibility == "public":
            output.note(f"It stays private, as {private} is; --visibility public changes that.")
        return "private"


def read_package(kind: str, folder: Path, flags: dict[str, Any]) -> LocalPackage:
    """The flags come first, then the folder's own format and marketplace, then its defaults."""
    tree = FolderTree(folder)
    defaults_file = folder / defaults_name(kind)
    notes: list[str] = []
    files = tree.folder(tree.start, notes)
    files.pop(defaults_file.name, None)
    defaults = Defaults()
    if defaults_file.exists():
        defaults = parse_defaults(TextFile.read(defaults_file))
    listed, marketplace_files = _listed_entry(kind, folder.resolve())
    listed_entry = listed.entry if listed else {}
    if not listed_entry:
        _require_kind(kind, folder, files)
    entry = _about(defaults.model_dump()) | listed_entry | _about(flags)
    if kind != "plugin":
        entry = {"name": folder.resolve().name} | entry
    package = MAKERS[kind](entry, files)
    package = replace(
        package,
        home=listed.home if listed else "",
        notes=(*notes, *package.notes),
        allowed_secrets=flags.get("allowed_secrets", frozenset()),
    )
    scope = flags["scope"] or defaults.scope
    if not scope:
        raise Failure("say which scope it goes into, with --scope @SCOPE")
    version = flags["version"] or _version_from_files(kind, package, defaults)
    if not version and not flags.get("bump"):
        raise Failure(
            f"the {kind} has no version; give one with --version{_OTHER_WAYS.get(kind, '')}"
        )
    version_files = (folder / PLUGIN_JSON, *marketplace_files, defaults_file)
    return LocalPackage(package, scope, version, defaults.visibility, version_files)


def _require_kind(kind: str, folder: Path, files: Folder) -> None:
    if SIGNS[kind] in files or (kind == "skill" and skill_file_in(files)):
        return
    for other_kind, marker_file in SIGNS.items():
        if marker_file in files:
            raise wrong_kind(other_kind, kind)
    raise Failure(f"there is no {SIGNS[kind]} in {folder}, and no marketplace lists the folder")


def _version_from_files(kind: str, package: Package, defaults: Defaults) -> str:
    """The package's own version, or else that of its defaults. Empty if neither has one."""
    own = as_semver(package.version) if package.version else None
    if package.version and own != package.version:
        instead = f", so it is {own} here" if own else ""
        output.warn(f"its version, {package.version}, is not SemVer{instead}")
    if not own:
        return defaults.version or ""
    if defaults.version not in (None, own):
        source = "plugin.json or marketplace" if kind == "plugin" else "marketplace"
        output.warn(
            f"{defaults_name(kind)} has the version {defaults.version}, but {own} is used, "
            f"as its {source} says"
        )
    return own


def _about(values: dict[str, Any]) -> JsonObject:
    return {key: values[key] for key in _ABOUT if values.get(key)}


def _listed_entry(kind: str, folder: Path) -> tuple[Listed | None, list[Path]]:
    """The folder's entry in the nearest marketplace above it that has one, and that file."""
    for root in (folder, *folder.parents):
        for name in _MANIFESTS.values():
            for listed in _read_listing(root / name, is_needed=name == _MANIFESTS.get(kind)):
                if _points_to(listed, root, folder) and listed.kind == kind:
                    return listed, [root / name]
    return None, []


def _points_to(listed: Listed, root: Path, folder: Path) -> bool:
    if not isinstance(listed.source, str) or is_absolute(listed.source):
        return False
    return (root / listed.source).resolve() == folder


def _read_listing(path: Path, *, is_needed: bool) -> list[Listed]:
    """Other programs have a marketplace.json too, so a bad one is an error only if it is needed."""
    try:
        document = TextFile.read(path).json() if path.is_file() else None
    except UnreadableFile as error:
        if is_needed:
            raise
        output.warn(f"passing over {error}")
        return []
    return listed_in(document) if isinstance(document, dict) else []
