"""`ggui plugin publish` and `ggui babysitter publish`: a draft from a folder on this machine."""

from pathlib import Path
from typing import Any, Literal

from cli import lookup
from cli.client import Client
from cli.draft import Draft
from cli.errors import Failure
from cli.kinds import SIGNS, wrong_kind
from cli.marketplaces.listings import listed_in
from cli.marketplaces.packaging import Package
from cli.marketplaces.trees import FolderTree
from cli.references import Reference
from conformance.jsontext import JsonObject
from conformance.manifests.fields import Shape
from conformance.manifests.validation import Invalid, validate
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.marketplaces.paths import is_absolute
from conformance.textfile import read_json_object


class Defaults(Shape):
    """`ggui.KIND.json`, which `create` writes: a value for each flag. It is not published."""

    scope: str | None = None
    visibility: Literal["public", "private"] | None = None
    version: str | None = None
    name: str | None = None
    description: str | None = None
    author: str | None = None
    tags: list[str] | None = None


def read_draft(kind: str, folder: Path, client: Client | None, flags: dict[str, Any]) -> Draft:
    tree, defaults_name = FolderTree(folder), f"ggui.{kind}.json"
    files = tree.folder(tree.start)
    files.pop(defaults_name, None)
    given = _defaults(folder / defaults_name) | {
        name: value for name, value in flags.items() if value
    }
    scope, visibility, version = (
        given.pop(name, None) for name in ("scope", "visibility", "version")
    )
    entry = _listed_entry(kind, folder.resolve())
    if not entry and SIGNS[kind] not in files:
        if other := next((name for name, sign in SIGNS.items() if sign in files), None):
            raise wrong_kind(other, kind)
        raise Failure(f"there is no {SIGNS[kind]} in {folder}, and no marketplace lists the folder")
    if kind == "plugin":
        package = Package.plugin(entry | given, files)
    else:
        package = Package.babysitter({"name": folder.resolve().name} | entry | given, files)
    if not scope:
        raise Failure("say which scope it goes into, with --scope @SCOPE")
    if not (version := version or package.version):
        raise Failure(f"the {kind} has no version; give one with --version")
    visibility = visibility or _as_before(client, kind, Reference(scope, package.slug))
    return package.draft(scope, version, visibility)


def _defaults(path: Path) -> JsonObject:
    try:
        return (
            validate(Defaults, read_json_object(path)).model_dump(exclude_none=True)
            if path.exists()
            else {}
        )
    except Invalid as error:
        raise Failure(f"{path}: {error}") from None


def _listed_entry(kind: str, folder: Path) -> JsonObject:
    """The folder's entry in the nearest marketplace above it that has one."""
    for root in (folder, *folder.parents):
        for path in (root / CLAUDE_MANIFEST, root / BABYSITTER_MANIFEST):
            for listed in listed_in(read_json_object(path)) if path.is_file() else ():
                source = listed.source
                is_here = (
                    isinstance(source, str)
                    and not is_absolute(source)
                    and (root / source).resolve() == folder
                )
                if listed.kind == kind and is_here:
                    return listed.entry
    return {}


def _as_before(client: Client | None, kind: str, reference: Reference) -> str:
    """So that a forgotten flag does not make a private plugin public."""
    rows = lookup.versions_if_any(client, reference, kind) if client else []
    return rows[0].visibility if rows else "public"
