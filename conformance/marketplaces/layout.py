"""The layout of a served repository, which the server builds and `verify` expects.

Commit ids depend on `root_files` and `signed_file`, and history may never be rewritten. To change
what they give, add a format to revisions' headers and keep what the old ones give. Format 1 has no
number. Format 2 adds `options`, and is used only by a marketplace that has some. Format 3 is that
of one whose options have `forceRemoveDeletedPlugins`.
"""

from collections.abc import Iterable
from typing import NotRequired, TypedDict

from conformance.jsontext import JsonObject, dump_json

CLAUDE_MANIFEST = ".claude-plugin/marketplace.json"
BABYSITTER_MANIFEST = "marketplace.json"
SIGNED_FOLDER = "signed"
ATTRIBUTES = b"* -text\n"  # A checkout must have the bytes that were signed.
CROSS_MARKETPLACE = "allowCrossMarketplaceDependenciesOn"
OPTIONS = ("renames", CROSS_MARKETPLACE)  # those that an import brings along
REMOVE_DELETED = "forceRemoveDeletedPlugins"


class Header(TypedDict):
    name: str
    description: str
    owner: str
    url: str
    format: NotRequired[int]
    options: NotRequired[JsonObject]  # further keys of Claude Code's manifest


def folder_of(artifact_id: str) -> str:
    return f"plugins/{artifact_id.removeprefix('@')}"


def signed_path(artifact_id: str) -> str:
    return f"{SIGNED_FOLDER}/{artifact_id.removeprefix('@')}.json"


def signed_file(manifest_text: str, signature_text: str, public_key: str) -> bytes:
    signed = f'"manifest":{manifest_text},"signature":{signature_text}'
    return f'{{{signed},"authorPublicKey":{dump_json(public_key)}}}\n'.encode()


def claude_manifest(header: Header, entries: list[JsonObject]) -> JsonObject:
    return {
        "name": header["name"],
        "owner": {"name": header["owner"]},
        "metadata": {"description": header["description"]},
        **header.get("options", {}),
        "plugins": entries,
    }


class EntryTexts:
    """Remembers the JSON of entries, for a caller that lists the same objects again and again."""

    def __init__(self) -> None:
        self._by_name: dict[str, tuple[JsonObject, str]] = {}

    def of(self, entry: JsonObject) -> str:
        """As it is indented in Claude Code's manifest."""
        known, text = self._by_name.get(entry["name"], (None, ""))
        if known is not entry:
            text = "    " + dump_json(entry, indent=2).replace("\n", "\n    ")
            self._by_name[entry["name"]] = (entry, text)
        return text


def root_files(
    header: Header, entries: Iterable[tuple[str, JsonObject]], texts: EntryTexts | None = None
) -> dict[str, bytes]:
    """`entries` are pairs of an artifact's kind and its entry."""
    ordered = sorted(entries, key=lambda pair: pair[1]["name"])
    plugins = [entry for kind, entry in ordered if kind == "plugin"]
    blueprints = {entry["name"]: entry for kind, entry in ordered if kind == "babysitter"}
    about = {key: header[key] for key in ("name", "description", "url", "owner")}
    return {
        ".gitattributes": ATTRIBUTES,
        CLAUDE_MANIFEST: f"{_claude_text(header, plugins, texts or EntryTexts())}\n".encode(),
        BABYSITTER_MANIFEST: f"{dump_json(about | {'plugins': blueprints}, indent=2)}\n".encode(),
    }


def _claude_text(header: Header, plugins: list[JsonObject], texts: EntryTexts) -> str:
    with_no_plugins = dump_json(claude_manifest(header, []), indent=2)
    if not plugins:
        return with_no_plugins
    before, _, after = with_no_plugins.rpartition("[]")
    listed = ",\n".join(map(texts.of, plugins))
    return f"{before}[\n{listed}\n  ]{after}"
