"""A version's files as a reader thinks of them, wherever each is stored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from conformance import filenames
from conformance.jsontext import dump_json
from conformance.kinds import parse_manifest
from conformance.signing.digests import sha256_hex
from registry.models import Version
from registry.models.blob import read_blob

_SHOWN_BLOBS = (filenames.BUNDLE, filenames.STYLE, filenames.README)


@dataclass(frozen=True)
class Content:
    sha256: str
    read: Callable[[], bytes]

    @classmethod
    def of(cls, text: str) -> "Content":
        data = text.encode(errors="replace")
        return cls(sha256_hex(data), lambda: data)


def contents_of(version: Version) -> dict[str, Content]:
    """The code first. Nothing, for a version in quarantine."""
    if version.is_quarantined:
        return {}
    manifest, rest = parse_manifest(version.manifest), dict(version.manifest)
    files = {name: Content.of(rest.pop(key)) for key, name in manifest.inline_files.items()}
    for name in _SHOWN_BLOBS:
        if digest := version.digests.get(name):
            files[name] = Content(digest, partial(read_blob, digest))
    return files | {filenames.MANIFEST: Content.of(dump_json(rest, indent=2))}
