"""A marketplace's git repository, as the database has it now."""

import json
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from conformance.jsontext import JsonObject
from conformance.marketplaces import layout
from conformance.system.folder_lock import locked
from conformance.system.git import GitError, run_git
from registry.marketplaces import git_cache
from registry.marketplaces.finding import git_url
from registry.marketplaces.git_building import build
from registry.marketplaces.git_cache import ANSWERS as ANSWERS
from registry.marketplaces.git_cache import Repository as Repository
from registry.marketplaces.revisions import current_revision, takes_something_back
from registry.models import Marketplace

_logger = logging.getLogger(__name__)
_Result = TypeVar("_Result")

# Any client can make git fail, so a failure has the folder checked only this often.
_SECONDS_BETWEEN_CHECKS = 30
_next_check: dict[Path, float] = {}


def current_repository(marketplace: Marketplace) -> Repository:
    folder = git_cache.folder_for(marketplace.name)
    current_revision(marketplace)
    built = git_cache.read_record(folder)
    if _is_current(built, marketplace):
        return built
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            return _brought_up_to_date(marketplace, folder)
    except (GitError, OSError) as error:  # as on a full disk
        built = git_cache.read_record(folder)
        if not _is_only_late(built, marketplace):
            raise
        marketplace.is_stale = True
        _logger.warning("%s is served without its newest versions: %s", marketplace, error)
        return built


def _is_current(built: Repository, marketplace: Marketplace) -> bool:
    return bool(built.stamp) and built.stamp == marketplace.stamp and not built.damaged_files()


def _is_only_late(built: Repository, marketplace: Marketplace) -> bool:
    return (
        bool(built.commit)
        and not built.damaged_files()
        and marketplace.history.filter(key=built.first_key).exists()
        and marketplace.history.filter(key=built.key).exists()
        and built.seen <= marketplace.journal_seen
        and not takes_something_back(marketplace, built.seen)
    )


def _brought_up_to_date(marketplace: Marketplace, folder: Path) -> Repository:
    marketplace.refresh_from_db()
    built = git_cache.read_record(folder)
    if _is_current(built, marketplace):  # another reader had the lock, and built it
        return built
    nothing = Repository(folder, "")
    if damaged := built.damaged_files():
        _report_damage(folder, f"{damaged[0]} is gone or changed")
        return build(marketplace, nothing)
    try:
        return build(marketplace, built)
    except GitError as error:
        if not built.commit or not _fails_its_check(folder):
            raise
        _report_damage(folder, error)
        return build(marketplace, nothing)


def with_repository(marketplace: Marketplace, use: Callable[[Repository], _Result]) -> _Result:
    """If git fails because the cache is damaged, that is built again and `use` gets another try."""
    repository = current_repository(marketplace)
    folder = repository.folder
    try:
        return use(repository)
    except (GitError, OSError) as error:
        is_untouched = git_cache.read_record(folder) == repository
        if is_untouched and not repository.damaged_files():
            with locked(folder):
                if not _fails_its_check(folder):
                    raise
                _report_damage(folder, error)
                git_cache.empty(folder)
    return use(current_repository(marketplace))


def _fails_its_check(folder: Path) -> bool:
    if time.monotonic() < _next_check.get(folder, 0):
        return False
    if not git_cache.passes_gits_check(folder):
        return True
    _next_check[folder] = time.monotonic() + _SECONDS_BETWEEN_CHECKS
    return False


def _report_damage(folder: Path, cause: object) -> None:
    _logger.error("the git cache %s is damaged, and is built again: %s", folder.name, cause)


def pinned_claude_manifest(marketplace: Marketplace) -> JsonObject:
    """For a client that fetches only this file, and so cannot follow a relative source."""

    def read(repository: Repository) -> JsonObject:
        path = f"{repository.commit}:{layout.CLAUDE_MANIFEST}"
        stored = run_git(repository.folder, "--git-dir=.", "cat-file", "blob", path)
        manifest: JsonObject = json.loads(stored)
        remote = {"source": "git-subdir", "url": git_url(marketplace), "sha": repository.commit}
        for entry in manifest["plugins"]:
            entry["source"] = remote | {"path": entry["source"].removeprefix("./")}
        return manifest

    return with_repository(marketplace, read)
