"""One entry as it is served, and how a revision stores it."""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple, NotRequired, TypedDict

from conformance.jsontext import JsonObject
from conformance.kinds import parse_manifest
from conformance.manifests.folder import FolderManifest
from registry.models import Version

_BATCH = 100


class _Kept(TypedDict):
    versions: int  # how many versions are kept, counted from the end of the earlier list
    dropped: list[str]  # the generated files that are not kept


class Record(TypedDict):
    """In a revision, one of format 2 has only what is new since the entry's last record."""

    kind: str
    version_id: int
    entry: JsonObject
    generated: dict[str, str]
    format: NotRequired[int]
    kept: NotRequired[_Kept]


class Choice(NamedTuple):
    """All that a record follows from."""

    version_id: int
    up_to_it: tuple[str, ...]  # the versions on offer, newest first
    every: tuple[str, ...]  # every version that a user may have


def records_of(choices: Iterable[Choice]) -> dict[Choice, Record]:
    by_id = {choice.version_id: choice for choice in choices}
    records = {}
    texts = Version.objects.filter(pk__in=by_id).values_list("pk", "manifest_text")
    for pk, text in texts.iterator(_BATCH):
        choice = by_id[pk]
        manifest = parse_manifest(json.loads(text))
        assert isinstance(manifest, FolderManifest)
        records[choice] = Record(
            kind=manifest.kind,
            version_id=pk,
            entry=manifest.served_entry(choice.up_to_it),
            generated=manifest.generated_files(choice.every),
        )
    return records


def shortened(record: Record, earlier: Record) -> Record:
    """A Babysitter record lists all its versions. Storing it whole would grow quadratically."""
    if record["kind"] != "babysitter":
        return record
    versions = list(record["entry"]["versions"])
    kept = 0
    for number in reversed(earlier["entry"]["versions"]):
        if not versions or versions[-1] != number:
            break
        del versions[-1]
        kept += 1
    notes, before = record["generated"], earlier["generated"]
    return record | {
        "format": 2,
        "entry": record["entry"] | {"versions": versions},
        "generated": {path: text for path, text in notes.items() if before.get(path) != text},
        "kept": _Kept(versions=kept, dropped=[path for path in before if path not in notes]),
    }


def changes_in(text: str, served: Mapping[str, Record | None]) -> dict[str, Record | None]:
    """A revision's records, whole, given those that were served before it."""
    changes: dict[str, Record | None] = json.loads(text)
    for name, record in changes.items():
        if record and "kept" in record:
            earlier = served[name]
            if earlier:
                _restore_kept(record, record["kept"], earlier)
    return changes


def _restore_kept(record: Record, kept: _Kept, earlier: Record) -> None:
    """Undoes `shortened`, in place."""
    earlier_versions = earlier["entry"]["versions"]
    first_kept = len(earlier_versions) - kept["versions"]
    record["entry"]["versions"] += earlier_versions[first_kept:]
    dropped = set(kept["dropped"])
    kept_notes = {path: note for path, note in earlier["generated"].items() if path not in dropped}
    record["generated"] = kept_notes | record["generated"]
