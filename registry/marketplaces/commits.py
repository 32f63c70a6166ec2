"""A marketplace's commits, as scripts for git fast-import. They must come out the same for ever."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import IO

from conformance import filenames
from conformance.limits import MIB
from conformance.marketplaces import layout
from conformance.marketplaces.archive import members
from registry.marketplaces.records import Record, changes_in
from registry.models import Revision, Version
from registry.models.blob import LostBlob, open_blob

BRANCH = "refs/heads/main"
# For the clients that would take Babysitter's manifest for their own.
PLUGINS_BRANCH = "refs/heads/plugins"
BATCH = 200


# It is called for a version whose archive is lost. Unless it raises, the version is left out.
OnLoss = Callable[[Version, LostBlob], None]


def main_commits(
    revisions: list[Revision], first_new: int, parent: str, on_loss: OnLoss
) -> Iterator[bytes]:
    served: dict[str, Record | None] = {}
    for index, revision in enumerate(revisions):
        changes = changes_in(revision.changes_text, served)
        served |= changes
        if index < first_new:
            continue
        message = "\n".join([f"Revision {index + 1}", "", *sorted(changes)])
        yield _commit_header(BRANCH, int(revision.created_at.timestamp()), message)
        if index == first_new and first_new > 0:
            yield f"from {parent}\n".encode()
        for name in changes:
            yield f"D {layout.folder_of(name)}\nD {layout.signed_path(name)}\n".encode()
        yield from _root_files(revision, served)
        yield from _changed_files(changes, on_loss)


def _root_files(revision: Revision, served: Mapping[str, Record | None]) -> Iterator[bytes]:
    entries = [(record["kind"], record["entry"]) for record in served.values() if record]
    for path, content in layout.root_files(json.loads(revision.header_text), entries).items():
        yield _file(path, content)


def _changed_files(changes: Mapping[str, Record | None], on_loss: OnLoss) -> Iterator[bytes]:
    by_version_id = {}
    for name, record in changes.items():
        if record:
            by_version_id[record["version_id"]] = (name, record)
    for version, archive in _archives(list(by_version_id), on_loss):
        name, record = by_version_id[version.pk]
        yield from _version_files(name, version, archive, record["generated"])


def plugins_commits(trees: list[tuple[str, int]], first_new: int) -> Iterator[bytes]:
    """`trees` has the tree and the time of each commit of main, oldest first."""
    for index, (tree, timestamp) in enumerate(trees[first_new:], start=first_new):
        yield _commit_header(PLUGINS_BRANCH, timestamp, f"Revision {index + 1}")
        if index == first_new and first_new > 0:
            yield f"from {PLUGINS_BRANCH}^0\n".encode()
        yield f'M 040000 {tree} ""\nD {layout.BABYSITTER_MANIFEST}\n'.encode()


def tag_commits(refs: Mapping[int, str], on_loss: OnLoss) -> Iterator[bytes]:
    """For each version's id, a commit with no parent that has only that version."""
    for version, archive in _archives(list(refs), on_loss):
        yield _commit_header(refs[version.pk], int(version.published_at.timestamp()), str(version))
        yield _file(".gitattributes", layout.ATTRIBUTES)
        yield from _version_files(str(version.artifact), version, archive, {})


def _archives(ids: list[int], on_loss: OnLoss) -> Iterator[tuple[Version, IO[bytes]]]:
    """One manifest at a time, as each may be megabytes."""
    for start in range(0, len(ids), BATCH):
        batch = Version.objects.filter(pk__in=ids[start : start + BATCH]).order_by("pk")
        for version in batch.select_related("artifact__scope").iterator(1):
            try:
                archive = open_blob(version.digests[filenames.ARCHIVE])
            except LostBlob as error:
                on_loss(version, error)
                continue
            with archive:
                yield version, archive


def _version_files(
    name: str, version: Version, archive: IO[bytes], generated: dict[str, str]
) -> Iterator[bytes]:
    signed = layout.signed_file(
        version.manifest_text, version.signature_text, version.author_public_key
    )
    yield _file(layout.signed_path(name), signed)
    folder = layout.folder_of(name)
    for member in members(archive):
        mode = "100755" if member.executable else "100644"
        yield f"M {mode} inline {folder}/{member.path}\ndata {member.size}\n".encode()
        while piece := member.content.read(MIB):
            yield piece
        yield b"\n"
    for path, text in generated.items():
        yield _file(f"{folder}/{path}", text.encode())


def _commit_header(ref: str, timestamp: int, message: str) -> bytes:
    header = f"commit {ref}\ncommitter ggui-registry <> {timestamp} +0000\n"
    return header.encode() + _data(message.encode())


def _file(path: str, content: bytes) -> bytes:
    return f"M 100644 inline {path}\n".encode() + _data(content)


def _data(content: bytes) -> bytes:
    return b"data %d\n%s\n" % (len(content), content)
