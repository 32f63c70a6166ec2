"""Makes a manifest of a folder and its entry. The command and the browser both publish by this."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from conformance.digests import sha256_hex
from conformance.jsontext import JsonObject
from conformance.manifests.common import Author
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.line_ends import converting_attributes, keeping_bytes
from conformance.marketplaces.normalising import Mended
from conformance.marketplaces.plugins import PLUGIN_JSON, as_list
from conformance.marketplaces.private_files import without_private_files
from conformance.names import is_version
from conformance.shapes.fields import is_web_url
from conformance.shapes.validation import Invalid, validate

_ABOUT = ("name", "description", "author", "homepage", "license", "keywords")
_LOOSE_VERSION = re.compile(
    r"[vV]?(?P<major>[0-9]+)(?:\.(?P<minor>[0-9]+))?(?:\.(?P<patch>[0-9]+))?"
    # A suffix may start with a letter, unless that would make a version of a commit id.
    r"(?P<suffix>(?:[-+._ ]|(?![0-9a-f]{3})[a-z]).*)?"
)


class Assembled(NamedTuple):
    manifest: JsonObject
    folder: Folder  # as it is published
    unmended: Folder  # the same files, as their author has them
    notes: list[str]  # on how the two differ, and on what was left out


def entry_and_version(entry: JsonObject, folder: Folder) -> tuple[JsonObject, Any]:
    """Of a plugin, with what its plugin.json says. Raises UnreadableFile."""
    only_plugin_json = {PLUGIN_JSON: folder[PLUGIN_JSON]} if PLUGIN_JSON in folder else {}
    plugin_json = Mended({}, only_plugin_json, "0").own or {}
    about = {key: plugin_json[key] for key in _ABOUT if key in plugin_json}
    return about | entry, plugin_json.get("version") or entry.get("version")


def assemble(
    identity: dict[str, str],
    entry: JsonObject,
    given: Folder,
    *,
    origin: JsonObject | None = None,
    home: str = "",
    allowed_secrets: Collection[str] = (),
    portably: bool = True,
) -> Assembled:
    """`identity` has the kind, scope, name, version and visibility. Raises UnreadableFile."""
    kept, notes = without_private_files(given, allowed_secrets)
    folder = keeping_bytes(kept)
    notes += [f"{path} now keeps line ends as they are" for path in converting_attributes(given)]
    if identity["kind"] == "plugin":
        mended = Mended(entry, folder, identity["version"], home, portably=portably)
        entry, folder = mended.entry, mended.files
        notes += [f"mended: {note.message}" for note in mended.notes]
    manifest: JsonObject = {**identity, **_common_fields(entry), "entry": entry}
    if origin:
        manifest["origin"] = origin
    manifest["files"] = [
        {"path": path, "executable": file.executable, "sha256": sha256_hex(file.data)}
        for path, file in sorted(folder.items())
    ]
    return Assembled(manifest, folder, kept, notes)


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
