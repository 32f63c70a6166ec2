"""What each web host does to its git cache between requests. Whatever fails is tried again."""

import logging
from dataclasses import replace
from pathlib import Path

from django.db.models import OuterRef, Subquery

from conformance.system.folder_lock import locked
from conformance.system.git import GitError
from registry.marketplaces import git_cache
from registry.marketplaces.finding import existing_marketplaces
from registry.marketplaces.git_cache import Repository
from registry.models import Revision

_logger = logging.getLogger(__name__)


def tidy_git_cache() -> None:
    """Removes what was deleted, reset or lost in a restore, and prunes what has lost its tag."""
    records = [git_cache.read_record(folder) for folder in git_cache.all_folders()]
    if not records:
        return
    in_use = _first_keys_in_use(records)
    for record in records:
        try:
            if record.first_key not in in_use:
                _remove(record.folder)
            elif record.needs_repacking:
                _repack(record.folder)
        except (GitError, OSError) as error:
            _logger.warning("could not tidy %s, and will try again: %s", record.folder.name, error)


def _first_keys_in_use(records: list[Repository]) -> set[str]:
    names = [record.folder.stem for record in records if record.commit]
    marketplaces = existing_marketplaces().filter(name__in=names)
    history = Revision.objects.filter(
        marketplace=OuterRef("pk"), pk__gte=OuterRef("history_from")
    ).order_by("pk")
    first_keys = marketplaces.annotate(first=Subquery(history.values("key")[:1]))
    return set(map(str, first_keys.values_list("first", flat=True)))


def _remove(folder: Path) -> None:
    with locked(folder):
        record = git_cache.read_record(folder)  # a reader may have just built it
        if record.first_key in _first_keys_in_use([record]):
            return
        git_cache.empty(folder)
        if not existing_marketplaces().filter(name=folder.stem).exists():
            folder.rmdir()


def _repack(folder: Path) -> None:
    with locked(folder):
        record = git_cache.read_record(folder)
        if record.needs_repacking and not record.damaged_files():
            git_cache.repack(folder)
            git_cache.write_record(replace(record, needs_repacking=False))
