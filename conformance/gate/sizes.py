"""Checks an upload against the size limits, before it is sent and when it arrives."""

from collections.abc import Mapping
from typing import Any

from conformance import filenames, limits
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json

FILE_LIMITS = {
    filenames.BUNDLE: limits.BUNDLE_BYTES,
    filenames.ARCHIVE: limits.ARCHIVE_BYTES,
    filenames.STYLE: limits.STYLE_BYTES,
    filenames.TYPES: limits.TYPES_BYTES,
    filenames.README: limits.README_BYTES,
}
_LIMITED_BY_THE_GATE = ("source", "files")


def require_sizes(manifest: JsonObject, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        require_within(FILE_LIMITS[name], name, data)
    metadata = {key: value for key, value in manifest.items() if key not in _LIMITED_BY_THE_GATE}
    require_within(limits.MANIFEST_BYTES, "the manifest", dump_json(metadata).encode())


def require_depth(manifest: Any) -> None:
    """Call this for a new version before parsing its manifest, which is slow for deep paths."""
    if not isinstance(manifest, dict) or not isinstance(manifest.get("files"), list):
        return
    for file in manifest["files"]:
        if not isinstance(file, dict):
            continue
        path = str(file.get("path"))
        if path.count("/") >= limits.FOLDER_DEPTH:
            message = (
                f"{path[:80]!r}… has more than {limits.FOLDER_DEPTH} parts, which is the limit"
            )
            raise Refusal(Code.MANIFEST_INVALID, message)


def require_within(limit: int, name: str, data: bytes) -> None:
    if len(data) > limit:
        message = f"{name} has {len(data):,} bytes; the limit is {limits.spell_size(limit)}"
        raise Refusal(Code.BUNDLE_TOO_LARGE, message)
