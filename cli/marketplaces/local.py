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
from cli.marketplaces.listings import Listed, listed_in
from cli.marketplaces.packaging import MAKERS, Package, as_semver
from cli.marketplaces.working_copy import FolderTree
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRow
from cli.remote.client import Client
from conformance.jsontext import JsonObject
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.textfile import TextFile, UnreadableFile

_MANIFESTS = {"plugin": CLAUDE_MANIFEST, "babysitter": BABYSITTER_MANIFEST}
_ABOUT = ("name", "description", "author", "tags")


@dataclass(frozen=True)
class LocalPackage:
    package: Package
    scope: str
    version: str
    default_visibility: str | None
    version_files: tuple[Path, ...] = ()  # that may say which version it is

    def bumped(self, part: str, client: Client | None) -> "LocalPackage":
        """One that gives no version of its own goes on from the highest that is published."""
        rows = [] if self.version else self._published(client)
        start = self.version or (rows[0].version if rows else "0.0.0")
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
    tree, path = FolderTree(folder), folder / defaults_name(kind)
    notes: list[str] = []
    files = tree.folder(tree.start, notes)
    files.pop(path.name, None)
    defaults = parse_defaults(TextFile.read(path)) if path.exists() else Defaults()
    found, listings = _listed_entry(kind, folder.resolve())
    listed = found.entry if found else {}
    if not listed and SIGNS[kind] not in files:
        if other := next((name for name, sign in SIGNS.items() if sign in files), None):
            raise wrong_kind(other, kind)
        raise Failure(f"there is no {SIGNS[kind]} in {folder}, and no marketplace lists the folder")
    entry = _about(defaults.model_dump()) | listed | _about(flags)
    named = {} if kind == "plugin" else {"name": folder.resolve().name}
    allowed = flags.get("allowed_secrets", frozenset())
    package = MAKERS[kind](named | entry, files)
    package = replace(
        package, home=found.home if found else "", notes=tuple(notes), allowed_secrets=allowed
    )
    if not (scope := flags["scope"] or defaults.scope):
        raise Failure("say which scope it goes into, with --scope @SCOPE")
    own = package.version and as_semver(package.version)
    if package.version and own != package.version and not flags["version"]:
        instead = f", so it is {own} here" if own else ""
        output.warn(f"its version, {package.version}, is not SemVer{instead}")
    version = flags["version"] or own or defaults.version or ""
    if not (version or flags.get("bump")):
        raise Failure(f"the {kind} has no version; give one with --version")
    if not flags["version"] and defaults.version not in (None, version):
        output.warn(
            f"{path.name} has the version {defaults.version}, but {version} is used, as its "
            f"{'plugin.json or ' if kind == 'plugin' else ''}marketplace says"
        )
    places = (folder / PLUGIN_JSON, *listings, path)
    return LocalPackage(package, scope, version, defaults.visibility, places)


def _about(values: dict[str, Any]) -> JsonObject:
    return {key: values[key] for key in _ABOUT if values.get(key)}


def _listed_entry(kind: str, folder: Path) -> tuple[Listed | None, list[Path]]:
    """The folder's entry in the nearest marketplace above it that has one, and that file."""
    for root in (folder, *folder.parents):
        for name in _MANIFESTS.values():
            for listed in _read_listing(root / name, is_needed=name == _MANIFESTS.get(kind)):
                source = listed.source
                is_here = (
                    isinstance(source, str)
                    and not is_absolute(source)
                    and (root / source).resolve() == folder
                )
                if listed.kind == kind and is_here:
                    return listed, [root / name]
    return None, []


def _read_listing(path: Path, *, is_needed: bool) -> list[Listed]:
    """Other programs have a marketplace.json too."""
    try:
        document = TextFile.read(path).json() if path.is_file() else None
    except UnreadableFile as error:
        if is_needed:
            raise
        output.warn(f"passing over {error}")
        return []
    return listed_in(document) if isinstance(document, dict) else []
