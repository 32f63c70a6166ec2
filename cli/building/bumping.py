"""`publish --bump`: the next version, which is saved only once it is published."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cli import output
from cli.errors import Failure
from cli.local.files import Changes
from cli.local.jsonedit import rewrite
from conformance.jsontext import JsonObject
from conformance.names import is_version, precedence, without_build
from conformance.textfile import TextFile


def bumped(version: Any, part: str) -> str:
    if not (isinstance(version, str) and is_version(version)):
        raise Failure(f"--bump needs a version such as 1.2.3 to start from, not {version!r}")
    return str(precedence(without_build(version)).next_version(part))


def save_version(paths: Iterable[Path], name: str, old: str, new: str) -> None:
    """Wherever the files give the old one as the version of `name`."""
    changes, saved = Changes(), []
    for path in filter(Path.is_file, paths):
        file = TextFile.read(path)
        document = file.json_object()
        holders = _entries(document, name) if path.name == "marketplace.json" else [document]
        for holder in holders:
            for key in ("version", "latestVersion"):
                if holder.get(key) == old:
                    holder[key] = new
                    saved.append(path.name)
        changes.write(path.resolve(), file.encode(rewrite(file.text, document)))
    changes.apply()
    if saved:
        output.note(f"Saved the version {new} in {' and '.join(dict.fromkeys(saved))}.")


def _entries(marketplace: JsonObject, name: str) -> list[JsonObject]:
    """Claude Code's marketplaces have a list of entries, and Babysitter's have them by name."""
    listed = marketplace.get("plugins") or []
    by_key = listed if isinstance(listed, dict) else dict(enumerate(listed))
    return [
        entry
        for key, entry in by_key.items()
        if isinstance(entry, dict) and name in (key, entry.get("name"))
    ]
