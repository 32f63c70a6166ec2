"""A marketplace's git repository: a cache on each web host, built from its revisions alone."""

import json
import logging
import re
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings

from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.marketplaces import layout
from conformance.marketplaces.dependencies import tag_of
from conformance.system.folder_lock import locked
from conformance.system.git import GitError, run_git
from registry.backends.folder_storage import write_durably
from registry.marketplaces import commits
from registry.marketplaces.commits import BRANCH, PLUGINS_BRANCH
from registry.marketplaces.dependencies import good_versions
from registry.marketplaces.finding import git_url
from registry.marketplaces.revisions import current_revision, takes_something_back
from registry.models import Marketplace, Version
from registry.models.blob import LostBlob, open_blob

_logger = logging.getLogger(__name__)
ANSWERS = "answers"  # the folder in which git's answers are cached
_INVALID_IN_A_REF = re.compile(r"\.\.|\.lock$|.{200}")


@dataclass(frozen=True)
class Repository:
    folder: Path
    commit: str
    key: str = ""  # of the last revision that it has
    seen: int = -1  # the id of the last journal entry that it reflects
    parents: dict[str, str] = field(default_factory=dict)  # of each branch's last commit

    @property
    def state(self) -> tuple[str, str, int]:
        return self.commit, self.key, self.seen


def current_repository(marketplace: Marketplace) -> Repository:
    folder = settings.GGUI_DATA_DIR / "git" / f"{marketplace.name}.git"
    wanted = current_revision(marketplace)
    built = _built(folder)
    # A tag can come or go with no new revision, but not without the journal being read.
    if built.key == str(wanted.key) and built.seen >= marketplace.journal_seen:
        return built
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            _build(marketplace, folder)
            return _built(folder)
    except (GitError, OSError) as error:  # as on a full disk
        built = _built(folder)
        is_its_own = built.key and marketplace.history.filter(key=built.key).exists()
        if not is_its_own or takes_something_back(marketplace, built.seen):
            raise
        marketplace.is_stale = True
        _logger.warning("%s is served without its newest versions: %s", marketplace, error)
        return built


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


def _built(folder: Path) -> Repository:
    """Reads the file that `_record_build` writes."""
    try:
        key, commit, *rest = (folder / "built").read_text().split()
    except (FileNotFoundError, ValueError):
        return Repository(folder, "")
    if not rest:
        return Repository(folder, commit, key)
    seen, *tips_and_parents = rest
    tips, parents = tips_and_parents[0::2], tips_and_parents[1::2]
    return Repository(folder, commit, key, int(seen), dict(zip(tips, parents, strict=False)))


def _build(marketplace: Marketplace, folder: Path) -> None:
    marketplace.refresh_from_db()
    revisions = list(marketplace.history)
    keys = [str(revision.key) for revision in revisions]
    built = _built(folder)
    if built.key == keys[-1] and built.seen == marketplace.journal_seen:
        return
    gaps = _Gaps(marketplace, folder)
    # An unknown key means that it is new, reset, or left from before the database was restored.
    if built.key not in keys or gaps.can_be_filled():
        _start_empty(folder)
        first_new = 0
    else:
        first_new = keys.index(built.key) + 1
    _clear_failed_build(folder)
    _import(folder, commits.main_commits(revisions, first_new, built.commit, gaps.leave))
    refs = set(run_git(folder, "for-each-ref", "--format=%(refname)").decode().split())
    _update_plugins_branch(folder, exists=PLUGINS_BRANCH in refs)
    _update_tags(marketplace, folder, {ref for ref in refs if ref.startswith("refs/tags/")})
    _record_build(folder, keys[-1], marketplace.journal_seen)
    shutil.rmtree(folder / ANSWERS, ignore_errors=True)
    run_git(folder, "-c", "gc.autoDetach=false", "gc", "--auto", "--quiet")


def _start_empty(folder: Path) -> None:
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    run_git(folder, "init", "--bare", "--template=", "--initial-branch=main", ".")


def _clear_failed_build(folder: Path) -> None:
    for pattern in ("*.lock", "refs/*/*.lock", "objects/pack/tmp_*", "fast_import_crash_*"):
        for leftover in folder.glob(pattern):
            leftover.unlink()


def _update_plugins_branch(folder: Path, *, exists: bool) -> None:
    log = run_git(folder, "log", "--reverse", "--format=%T %ct", BRANCH).decode()
    trees = []
    for line in log.splitlines():
        tree, timestamp = line.split()
        trees.append((tree, int(timestamp)))
    first_new = int(run_git(folder, "rev-list", "--count", PLUGINS_BRANCH)) if exists else 0
    _import(folder, commits.plugins_commits(trees, first_new))


def _record_build(folder: Path, key: str, journal_seen: int) -> None:
    main_tip, main_parent = _tip_and_parent(folder, BRANCH)
    plugins_tip, plugins_parent = _tip_and_parent(folder, PLUGINS_BRANCH)
    words = [key, main_tip, str(journal_seen), main_tip, main_parent, plugins_tip, plugins_parent]
    write_durably(folder / "built", " ".join(words).encode())


def _tip_and_parent(folder: Path, branch: str) -> tuple[str, str]:
    """A root commit stands as its own parent."""
    newest_first = run_git(folder, "rev-list", "-2", branch).decode().split()
    return newest_first[0], newest_first[-1]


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


def _wanted_tags(marketplace: Marketplace) -> dict[str, int]:
    """Each version's id, by its ref."""
    wanted = {}
    for name, versions in good_versions(marketplace).items():
        for number, version_id in versions.items():
            tag = tag_of(name, number)
            if not _INVALID_IN_A_REF.search(tag):
                wanted[f"refs/tags/{tag}"] = version_id
    return wanted


def _update_tags(marketplace: Marketplace, folder: Path, present: set[str]) -> None:
    wanted = _wanted_tags(marketplace)
    # A name can pass to another artifact, so each tag's version is noted.
    note = folder / "tags.json"
    noted = json.loads(note.read_bytes()) if note.exists() else {}
    stale = {ref for ref in present if ref not in wanted or noted.get(ref) != wanted[ref]}
    if stale:
        deletions = "".join(f"delete {ref}\n" for ref in stale)
        run_git(folder, "update-ref", "--stdin", stdin=deletions.encode())
    new = wanted.keys() - (present - stale)
    if new:
        _import(folder, commits.tag_commits({wanted[ref]: ref for ref in new}, _report_loss))
        run_git(folder, "pack-refs")
    if stale:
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
