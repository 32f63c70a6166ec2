"""A marketplace's commits, as scripts for git fast-import. They must come out the same for ever."""

import json
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import IO, NamedTuple

from django.db.models.functions import Length

from conformance import filenames
from conformance.digests import sha256_hex
from conformance.limits import MIB
from conformance.marketplaces import layout
from conformance.marketplaces.archive import Member, members
from conformance.system.spool import Data, Spool, pieces_of
from registry.marketplaces.records import Record, changes_in
from registry.models import Revision, Version
from registry.models.blob import LostBlob, open_blob

BRANCH = "refs/heads/main"
# For the clients that would take Babysitter's manifest for their own.
PLUGINS_BRANCH = "refs/heads/plugins"
BATCH = 200
_BYTES_IN_A_GROUP = 6 * MIB
_MANIFEST_CHARACTERS_AT_ONCE = 4 * MIB


# It is called for a version whose archive is lost. Unless it raises, the version is left out.
OnLoss = Callable[[Version, LostBlob], None]


class InGit(NamedTuple):
    """The ids of a version's objects."""

    folder: str
    signed_file: str


def versions_in(revisions: list[Revision]) -> set[int]:
    version_ids: set[int] = set()
    for revision in revisions:
        records = json.loads(revision.changes_text).values()
        version_ids.update(record["version_id"] for record in records if record)
    return version_ids


def main_commits(
    revisions: list[Revision],
    first_new: int,
    parent: str,
    on_loss: OnLoss,
    in_git: Mapping[int, InGit] | None = None,
) -> Iterator[bytes]:
    """`in_git` has, by id, the versions whose archives need not be read."""
    served: dict[str, Record | None] = {}
    root_files = _RootFiles()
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
        yield from root_files.changed_by(revision, served)
        yield from _changed_files(changes, on_loss, in_git or {})


class _RootFiles:
    """Each revision lists every entry, so what is as it was is neither written nor sent again."""

    def __init__(self) -> None:
        self._sent: dict[str, bytes] = {}
        self._entry_texts = layout.EntryTexts()

    def changed_by(
        self, revision: Revision, served: Mapping[str, Record | None]
    ) -> Iterator[bytes]:
        entries = [(record["kind"], record["entry"]) for record in served.values() if record]
        files = layout.root_files(json.loads(revision.header_text), entries, self._entry_texts)
        for path, content in files.items():
            if content != self._sent.get(path):
                yield _file(path, content)
        self._sent = files


def _changed_files(
    changes: Mapping[str, Record | None], on_loss: OnLoss, in_git: Mapping[int, InGit]
) -> Iterator[bytes]:
    to_read = {}
    for name, record in changes.items():
        if record is None:
            continue
        if objects := in_git.get(record["version_id"]):
            yield f"M 100644 {objects.signed_file} {layout.signed_path(name)}\n".encode()
            yield f"M 040000 {objects.folder} {layout.folder_of(name)}\n".encode()
            yield from _generated_files(name, record["generated"])
        else:
            to_read[record["version_id"]] = (name, record)
    for version, archive in _archives(list(to_read), on_loss):
        name, record = to_read[version.pk]
        yield from _version_files(name, version, archive)
        yield from _generated_files(name, record["generated"])


def plugins_commits(
    trees: list[tuple[str, int]], first_new: int, parent: str = f"{PLUGINS_BRANCH}^0"
) -> Iterator[bytes]:
    """`trees` has the tree and the time of each commit of main, oldest first."""
    for index, (tree, timestamp) in enumerate(trees[first_new:], start=first_new):
        yield _commit_header(PLUGINS_BRANCH, timestamp, f"Revision {index + 1}")
        if index == first_new and first_new > 0:
            yield f"from {parent}\n".encode()
        yield f'M 040000 {tree} ""\nD {layout.BABYSITTER_MANIFEST}\n'.encode()


def tag_commits(refs: Mapping[int, str], on_loss: OnLoss) -> Iterator[bytes]:
    """For each version's id, a commit with no parent that has only that version."""
    marks = count(2)  # the first is the caller's
    group = _TagGroup(marks)
    for version, archive in _archives(list(refs), on_loss):
        if group.size > _BYTES_IN_A_GROUP:
            yield from group.script()
            group = _TagGroup(marks)
        group.add(refs[version.pk], version, archive)
    yield from group.script()


class _TagGroup:
    """git stores a file as its difference from the one before, so these send them by path."""

    def __init__(self, marks: Iterator[int]) -> None:
        self.size = 0
        self._marks = marks
        self._spool = Spool()
        self._mark_by_digest: dict[str, int] = {}
        self._blobs: list[tuple[str, int, Data]] = []
        self._commits: list[bytes] = []

    def add(self, ref: str, version: Version, archive: IO[bytes]) -> None:
        name = str(version.artifact)
        timestamp = int(version.published_at.timestamp())
        self._commits.append(_commit_header(ref, timestamp, str(version)))
        self._add_file(".gitattributes", layout.ATTRIBUTES)
        self._add_file(layout.signed_path(name), _signed_file(version))
        for member in members(archive):
            data = self._spool.keep_file(member.content)
            self._add_file(f"{layout.folder_of(name)}/{member.path}", data, _mode_of(member))

    def _add_file(self, path: str, data: Data, mode: str = "100644") -> None:
        digest = sha256_hex(data)
        if digest not in self._mark_by_digest:
            self._mark_by_digest[digest] = mark = next(self._marks)
            self._blobs.append((path, mark, data))
        self._commits.append(f"M {mode} :{self._mark_by_digest[digest]} {path}\n".encode())
        self.size += len(data) + len(path)

    def script(self) -> Iterator[bytes]:
        for _, mark, data in sorted(self._blobs):
            yield f"blob\nmark :{mark}\ndata {len(data)}\n".encode()
            yield from pieces_of(data)
            yield b"\n"
        yield from self._commits


def _archives(ids: list[int], on_loss: OnLoss) -> Iterator[tuple[Version, IO[bytes]]]:
    versions = Version.objects.select_related("artifact__scope").prefetch_related("files")
    for batch in _batches(ids):
        by_id = versions.in_bulk(batch)
        for version in map(by_id.__getitem__, batch):
            try:
                archive = open_blob(version.digests[filenames.ARCHIVE])
            except LostBlob as error:
                on_loss(version, error)
                continue
            with archive:
                yield version, archive


def _batches(ids: list[int]) -> Iterator[list[int]]:
    """A manifest may be megabytes, and the database may be far away."""
    for start in range(0, len(ids), BATCH):
        some = ids[start : start + BATCH]
        sizes = dict(Version.objects.filter(pk__in=some).values_list("pk", Length("manifest_text")))
        batch: list[int] = []
        room = _MANIFEST_CHARACTERS_AT_ONCE
        for version_id in some:
            if batch and sizes[version_id] > room:
                yield batch
                batch, room = [], _MANIFEST_CHARACTERS_AT_ONCE
            batch.append(version_id)
            room -= sizes[version_id]
        yield batch


def _version_files(name: str, version: Version, archive: IO[bytes]) -> Iterator[bytes]:
    yield _file(layout.signed_path(name), _signed_file(version))
    folder = layout.folder_of(name)
    for member in members(archive):
        yield f"M {_mode_of(member)} inline {folder}/{member.path}\ndata {member.size}\n".encode()
        while piece := member.content.read(MIB):
            yield piece
        yield b"\n"


def _signed_file(version: Version) -> bytes:
    return layout.signed_file(
        version.manifest_text, version.signature_text, version.author_public_key
    )


def _mode_of(member: Member) -> str:
    return "100755" if member.executable else "100644"


def _generated_files(name: str, generated: dict[str, str]) -> Iterator[bytes]:
    for path, text in generated.items():
        yield _file(f"{layout.folder_of(name)}/{path}", text.encode())


def _commit_header(ref: str, timestamp: int, message: str) -> bytes:
    header = f"commit {ref}\ncommitter ggui-registry <> {timestamp} +0000\n"
    return header.encode() + _data(message.encode())


def _file(path: str, content: bytes) -> bytes:
    return f"M 100644 inline {path}\n".encode() + _data(content)


def _data(content: bytes) -> bytes:
    return b"data %d\n%s\n" % (len(content), content)
