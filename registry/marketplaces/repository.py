"""A marketplace's git repository: a cache on each web host, built from its revisions alone."""

import json
import logging
import re
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from django.conf import settings

from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.marketplaces import layout
from conformance.marketplaces.dependencies import tag_of
from conformance.system.folder_lock import locked
from conformance.system.git import run_git
from registry.backends.folder_storage import write_durably
from registry.marketplaces import commits
from registry.marketplaces.commits import BRANCH, PLUGINS_BRANCH
from registry.marketplaces.dependencies import good_versions
from registry.marketplaces.finding import git_url
from registry.marketplaces.revisions import current_revision
from registry.models import Marketplace, Version, Withdrawal, WithdrawalKind
from registry.models.blob import LostBlob, open_blob

_logger = logging.getLogger(__name__)
_NO_REF = re.compile(r"\.\.|\.lock$|.{200}")


@dataclass(frozen=True)
class Repository:
    folder: Path
    commit: str


def current_repository(marketplace: Marketplace) -> Repository:
    wanted = current_revision(marketplace)
    folder = settings.GGUI_DATA_DIR / "git" / f"{marketplace.name}.git"
    key, commit, seen = _built(folder)
    # A tag can come or go with no new revision, but not without the journal being read.
    if key != str(wanted.key) or seen < marketplace.journal_seen:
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


def _built(folder: Path) -> tuple[str, str, int]:
    """The key of the last revision that the folder has, its commit, and the journal's place."""
    try:
        key, commit, *seen = (folder / "built").read_text().split()
        return key, commit, int(seen[0]) if seen else -1
    except (FileNotFoundError, ValueError):
        return "", "", -1


def _build(marketplace: Marketplace, folder: Path) -> str:
    marketplace.refresh_from_db()
    revisions = list(marketplace.history)
    keys, (key, parent, seen) = [str(revision.key) for revision in revisions], _built(folder)
    if key == keys[-1] and seen == marketplace.journal_seen:
        return parent
    gaps = _Gaps(marketplace, folder)
    # New, reset, or left from a database that has since been restored.
    if key not in keys or gaps.can_be_filled():
        key = ""
        for path in folder.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        run_git(folder, "init", "--bare", "--template=", "--initial-branch=main", ".")
    for left_by_a_killed_build in [*folder.glob("*.lock"), *folder.glob("refs/*/*.lock")]:
        left_by_a_killed_build.unlink()
    first_new = keys.index(key) + 1 if key else 0
    _import(folder, commits.main_commits(revisions, first_new, parent, gaps.leave))
    refs = set(run_git(folder, "for-each-ref", "--format=%(refname)").decode().split())
    log = run_git(folder, "log", "--reverse", "--format=%T %ct", BRANCH).decode().splitlines()
    done = (
        int(run_git(folder, "rev-list", "--count", PLUGINS_BRANCH)) if PLUGINS_BRANCH in refs else 0
    )
    _import(folder, commits.plugins_commits([(t, int(m)) for t, m in map(str.split, log)], done))
    _update_tags(marketplace, folder, {ref for ref in refs if ref.startswith("refs/tags/")})
    commit = run_git(folder, "rev-parse", BRANCH).decode().strip()
    write_durably(folder / "built", f"{keys[-1]} {commit} {marketplace.journal_seen}".encode())
    run_git(folder, "-c", "gc.autoDetach=false", "gc", "--auto", "--quiet")
    return commit


class _Gaps:
    """Old archives that were lost when their commits were built, which gave those other ids."""

    def __init__(self, marketplace: Marketplace, folder: Path) -> None:
        self._marketplace, self._folder = marketplace, folder

    def leave(self, version: Version, loss: LostBlob) -> None:
        if self._marketplace.entries.filter(served=version).exists():
            raise LostBlob(f"{self._marketplace} serves {version}; restore or yank it: {loss}")
        _report_loss(version, loss)
        (self._folder / f"lost-{version.digests[filenames.ARCHIVE]}").touch()

    def can_be_filled(self) -> bool:
        for mark in self._folder.glob("lost-*"):
            with suppress(LostBlob), open_blob(mark.name.removeprefix("lost-")):
                return True
        return False


def _report_loss(version: Version, loss: LostBlob) -> None:
    _logger.error("a marketplace is served without the files of %s: %s", version, loss)


def _update_tags(marketplace: Marketplace, folder: Path, present: set[str]) -> None:
    wanted = {
        f"refs/tags/{tag}": pk
        for name, versions in good_versions(marketplace).items()
        for number, pk in versions.items()
        if not _NO_REF.search(tag := tag_of(name, number))
    }
    # A name can pass to another artifact, so each tag's version is noted.
    note = folder / "tags.json"
    noted = json.loads(note.read_bytes()) if note.exists() else {}
    stale = {ref for ref in present if ref not in wanted or noted.get(ref) != wanted[ref]}
    if stale:
        run_git(
            folder, "update-ref", "--stdin", stdin="".join(f"delete {r}\n" for r in stale).encode()
        )
    if new := wanted.keys() - (present - stale):
        _import(folder, commits.tag_commits({wanted[ref]: ref for ref in new}, _report_loss))
        run_git(folder, "pack-refs")
    gone = [noted[ref] for ref in stale if ref in noted]
    if Withdrawal.objects.filter(version__in=gone, kind=WithdrawalKind.QUARANTINE, lifted_at=None):
        # git gives any object that it has to whoever knows its id.
        run_git(folder, "gc", "--prune=now", "--quiet")
    if noted != wanted:
        write_durably(note, json.dumps(wanted).encode())


def _import(folder: Path, script: Iterable[bytes]) -> None:
    with tempfile.TemporaryFile(dir=folder) as file:
        file.writelines(script)
        if file.tell():
            file.seek(0)
            run_git(
                folder,
                "-c",
                "fastimport.unpackLimit=0",
                "fast-import",
                "--quiet",
                "--force",
                stdin=file,
            )
