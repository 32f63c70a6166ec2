"""A marketplace's git repository: a cache on each web host, built from its revisions alone."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from django.conf import settings

from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.marketplaces import layout
from conformance.marketplaces.archive import File, unpack
from conformance.system.folder_lock import locked
from conformance.system.git import run_git
from registry.backends.folder_storage import write_durably
from registry.marketplaces.finding import git_url
from registry.marketplaces.revisions import Record, current_revision
from registry.models import Marketplace, Revision, Version
from registry.models.blob import read_blob

BRANCH = "refs/heads/main"
BATCH = 200


@dataclass(frozen=True)
class Repository:
    folder: Path
    commit: str


def current_repository(marketplace: Marketplace) -> Repository:
    wanted = current_revision(marketplace)
    folder = settings.GGUI_DATA_DIR / "git" / f"{marketplace.name}.git"
    key, commit = _built(folder)
    if key != str(wanted.key):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            commit = _build(marketplace, folder)
    return Repository(folder, commit)


def pinned_claude_manifest(marketplace: Marketplace) -> JsonObject:
    """For a client that fetches only this file, and so cannot follow a relative source."""
    repository = current_repository(marketplace)
    stored = run_git(
        repository.folder, "cat-file", "blob", f"{repository.commit}:{layout.CLAUDE_MANIFEST}"
    )
    manifest: JsonObject = json.loads(stored)
    remote = {"source": "git-subdir", "url": git_url(marketplace), "sha": repository.commit}
    for entry in manifest["plugins"]:
        entry["source"] = remote | {"path": entry["source"].removeprefix("./")}
    return manifest


def _built(folder: Path) -> tuple[str, str]:
    """The key of the last revision that the folder has, and its commit."""
    try:
        key, commit = (folder / "built").read_text().split()
    except (FileNotFoundError, ValueError):
        return "", ""
    return key, commit


def _build(marketplace: Marketplace, folder: Path) -> str:
    revisions = list(marketplace.revisions.order_by("pk"))
    keys, (key, parent) = [str(revision.key) for revision in revisions], _built(folder)
    if key == keys[-1]:
        return parent
    if key not in keys:  # new, or left from a database that has since been restored
        for path in folder.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        run_git(folder, "init", "--bare", "--template=", "--initial-branch=main", ".")
    with tempfile.TemporaryFile(dir=folder) as script:
        script.writelines(_commits(revisions, keys.index(key) + 1 if key in keys else 0, parent))
        script.seek(0)
        (folder / f"{BRANCH}.lock").unlink(missing_ok=True)  # left by a build that was killed
        run_git(
            folder,
            "-c",
            "fastimport.unpackLimit=0",
            "fast-import",
            "--quiet",
            "--force",
            stdin=script,
        )
    commit = run_git(folder, "rev-parse", BRANCH).decode().strip()
    write_durably(folder / "built", f"{keys[-1]} {commit}".encode())
    run_git(folder, "-c", "gc.autoDetach=false", "gc", "--auto", "--quiet")
    return commit


def _commits(revisions: list[Revision], first_new: int, parent: str) -> Iterator[bytes]:
    """A git fast-import script. Old commits must come out the same for ever: see layout.py."""
    served: dict[str, Record | None] = {}
    for index, revision in enumerate(revisions):
        changes: dict[str, Record | None] = json.loads(revision.changes_text)
        served |= changes
        if index < first_new:
            continue
        moment = int(revision.created_at.timestamp())
        yield f"commit {BRANCH}\ncommitter ggui-registry <> {moment} +0000\n".encode()
        yield from _data("\n".join([f"Revision {index + 1}", "", *sorted(changes)]).encode())
        if index == first_new > 0:
            yield f"from {parent}\n".encode()
        for name in changes:
            yield f"D {layout.folder_of(name)}\nD {layout.signed_path(name)}\n".encode()
        entries = [(record["kind"], record["entry"]) for record in served.values() if record]
        root = layout.root_files(json.loads(revision.header_text), entries)
        for path, file in chain(((p, File(c)) for p, c in root.items()), _files(changes)):
            yield f"M {'100755' if file.executable else '100644'} inline {path}\n".encode()
            yield from _data(file.content)


def _files(changes: dict[str, Record | None]) -> Iterator[tuple[str, File]]:
    records = {record["version_id"]: (name, record) for name, record in changes.items() if record}
    for version in Version.objects.filter(pk__in=records).prefetch_related("files").iterator(BATCH):
        name, record = records[version.pk]
        signed = layout.signed_file(
            version.manifest_text, version.signature_text, version.author_public_key
        )
        yield layout.signed_path(name), File(signed)
        generated = {path: File(text.encode()) for path, text in record["generated"].items()}
        for path, file in (
            unpack(read_blob(version.digests[filenames.ARCHIVE])) | generated
        ).items():
            yield f"{layout.folder_of(name)}/{path}", file


def _data(content: bytes) -> Iterator[bytes]:
    yield from (f"data {len(content)}\n".encode(), content, b"\n")
