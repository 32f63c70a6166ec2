"""Holds an upload to the limits, before it is sent and when it arrives."""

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
    about = {key: value for key, value in manifest.items() if key not in _LIMITED_BY_THE_GATE}
    require_within(limits.MANIFEST_BYTES, "the manifest", dump_json(about).encode())


def require_depth(manifest: Any) -> None:
    """For a new version, and before its manifest is parsed, which takes long for deep paths."""
    files = manifest.get("files") if isinstance(manifest, dict) else None
    for file in files if isinstance(files, list) else ():
        path = str(file.get("path")) if isinstance(file, dict) else ""
        if path.count("/") >= limits.FOLDER_DEPTH:
            message = (
                f"{path[:80]!r}… has more than {limits.FOLDER_DEPTH} parts, which is the limit"
            )
            raise Refusal(Code.MANIFEST_INVALID, message)


def require_within(limit: int, name: str, data: bytes) -> None:
    if len(data) > limit:
        message = f"{name} has {len(data):,} bytes; the limit is {limits.spell_size(limit)}"
        raise Refusal(Code.BUNDLE_TOO_LARGE, message)
