"""The entries of a marketplace.json of either format, in one shape."""

from dataclasses import dataclass
from typing import Any

from conformance.jsontext import JsonObject
from conformance.marketplaces import babysitter_format, claude_format


@dataclass(frozen=True)
class Listed:
    kind: str
    entry: JsonObject
    source: Any  # a relative path, or an object that names a repository
    home: str = ""  # its marketplace's name

    @property
    def name(self) -> str:
        return str(self.entry.get("name") or "(no name)")


def listed_in(document: JsonObject) -> list[Listed]:
    plugins = document.get("plugins")
    if babysitter_format.is_this_format(document):
        # Babysitter finds an entry by its key.
        entries = [_object(entry) | {"name": key} for key, entry in (plugins or {}).items()]
        return [Listed("babysitter", entry, entry.get("packagePath")) for entry in entries]
    entries = [_object(entry) for entry in plugins] if isinstance(plugins, list) else []
    home = str(document.get("name", ""))
    return [
        Listed("plugin", entry, _source(document, entry.get("source")), home) for entry in entries
    ]


def _object(value: Any) -> JsonObject:
    return value if isinstance(value, dict) else {}


def _source(document: JsonObject, source: Any) -> Any:
    if not isinstance(source, str):
        return source
    if claude_format.is_git_url(source):
        return {"source": "url", "url": source}
    return claude_format.relative_source(document, source)
