"""A version's files as a reader thinks of them, wherever each is stored."""

import json
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from itertools import islice
from typing import IO

from conformance import filenames
from conformance.digests import sha256_hex
from conformance.jsontext import JsonObject, dump_json
from conformance.kinds import parse_manifest
from conformance.manifests.folder import FolderManifest
from conformance.marketplaces.archive import members
from conformance.marketplaces.powers.facts import POWER_HEADINGS
from registry.journal import events
from registry.models import Version
from registry.models.blob import open_blob, read_blob
from registry.versions.differences import inspection_of

_SHOWN_BLOBS = (filenames.BUNDLE, filenames.STYLE, filenames.TYPES, filenames.README)


@dataclass(frozen=True)
class Content:
    sha256: str
    read: Callable[[], bytes]
    archive: str = ""  # the digest of the archive that holds it, if one does
    path: str = ""  # in that archive
    is_executable: bool = False

    @classmethod
    def of(cls, text: str) -> "Content":
        data = text.encode(errors="replace")
        return cls(sha256_hex(data), lambda: data)


def contents_of(version: Version, *, even_in_quarantine: bool = False) -> dict[str, Content]:
    """The code first. Nothing, for a version in quarantine."""
    if version.is_quarantined and not even_in_quarantine:
        return {}
    manifest = parse_manifest(version.manifest)
    rest = dict(version.manifest)  # each part is taken out of this when it becomes a file
    files = {}
    for key, name in manifest.inline_files.items():
        files[name] = Content.of(rest.pop(key))
    if isinstance(manifest, FolderManifest):
        files |= _folder_contents(version.digests[filenames.ARCHIVE], rest.pop("files"))
        # No file of the folder can have this name.
        return files | {f"/{filenames.MANIFEST}": Content.of(dump_json(rest, indent=2))}
    for name in _SHOWN_BLOBS:
        if digest := version.digests.get(name):
            files[name] = Content(digest, partial(read_blob, digest))
    return files | {filenames.MANIFEST: Content.of(dump_json(rest, indent=2))}


def _folder_contents(archive: str, listing: list[JsonObject]) -> dict[str, Content]:
    contents = {}
    for file in sorted(listing, key=lambda file: ("/" in file["path"], file["path"])):
        path = file["path"]
        read = partial(_archived, archive, path)
        contents[path] = Content(file["sha256"], read, archive, path, file["executable"])
    return contents


def read_all(contents: Mapping[str, Content]) -> dict[str, bytes]:
    return dict(read_each(contents))


def read_each(contents: Mapping[str, Content]) -> Iterator[tuple[str, bytes]]:
    return ((name, file.read()) for name, _, file in open_each(contents))


def read_start(content: Content, most: int) -> tuple[bytes, int]:
    """At most so many bytes of a file, and its size."""
    with closing(open_each({content.path: content})) as opened:
        _, size, file = next(opened)
        return file.read(most), size


def open_each(contents: Mapping[str, Content]) -> Generator[tuple[str, int, IO[bytes]], None, None]:
    """Of one version, each with its size. Its archive is read once, and no further than needed."""
    archived = {name: content.archive for name, content in contents.items() if content.archive}
    if archived:
        archive_digest = next(iter(archived.values()))  # a version has only one archive
        with open_blob(archive_digest) as archive:
            wanted = (member for member in members(archive) if member.path in archived)
            for member in islice(wanted, len(archived)):
                yield member.path, member.size, member.content
    for name, content in contents.items():
        if not content.archive:
            data = content.read()
            yield name, len(data), BytesIO(data)


def _archived(archive_digest: str, path: str) -> bytes:
    with open_blob(archive_digest) as archive:
        wanted = (member for member in members(archive) if member.path == path)
        return next(wanted).content.read()


def summary_of(version: Version) -> JsonObject:
    """What the gate found by reading the files, for the kinds whose manifest does not say."""
    digest = version.digests.get(filenames.SUMMARY)
    return dict(json.loads(read_blob(digest))) if digest else {}


def demands_of(version: Version) -> dict[str, list[str]]:
    """By heading, what it asks of its host. A folder's `inspection_of` has that in full."""
    demands = dict(parse_manifest(version.manifest).demands)
    if version.artifact.kind == "plugin" and (inspection := inspection_of(version)):
        for power in inspection.powers:
            demands.setdefault(POWER_HEADINGS[power.kind], []).append(f"{power.when}: {power.what}")
    return {label: values for label, values in demands.items() if values}


def allowed_secrets_of(version: Version) -> list[str]:
    """The files that its author published though they seemed to hold a secret."""
    publishes = version.journal.filter(action=events.PUBLISH.name)
    detail = publishes.values_list("detail", flat=True).first() or {}
    return list(detail.get("allowed_secrets", ()))
