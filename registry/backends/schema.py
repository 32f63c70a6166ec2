"""Which release a database belongs to, and keeping it safe from an upgrade or a downgrade."""

import logging
import sqlite3
import tempfile
from collections.abc import Set
from contextlib import closing
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from registry.site import environment

_logger = logging.getLogger(__name__)

# Releases are noted among the applied migrations, the one table that every release can read.
_RELEASES = "ggui-registry"
_FIRST_RELEASE = "0.1.0"  # it noted nothing
_OWN_APPS = ("accounts", "registry")

_Migration = tuple[str, str]  # its app and its name


def last_release() -> str:
    """The last to have migrated the database."""
    noted = MigrationRecorder.Migration.objects.filter(app=_RELEASES).order_by("pk").last()
    return noted.name if noted else _FIRST_RELEASE


def require_known(loader: MigrationLoader) -> None:
    _require_among(loader.applied_migrations.keys(), loader.disk_migrations.keys())


def require_own_schema() -> None:
    """For a process that is already running, since another may have upgraded the database."""
    known = _own_migrations()
    applied = MigrationRecorder.Migration.objects.filter(app__in=_OWN_APPS)
    _require_among(set(applied.values_list("app", "name")), known)


@cache
def _own_migrations() -> frozenset[_Migration]:
    """As they were when first asked for, since an upgrade replaces the files too."""
    return frozenset(
        (app, module.name)
        for app in _OWN_APPS
        for module in iter_modules(import_module(f"{app}.migrations").__path__)
    )


def _require_among(applied: Set[_Migration], known: Set[_Migration]) -> None:
    unknown = sorted(f"{app}.{name}" for app, name in applied - known if app in _OWN_APPS)
    if unknown:
        release = last_release()
        own = version("ggui-registry")
        needed = "a later release" if release in (own, _FIRST_RELEASE) else release
        raise ImproperlyConfigured(
            f"the database has {unknown[0]}, which this release ({own}) does not know. "
            f"Install {needed} of ggui-registry, or restore a backup from before the upgrade"
        )


def before_migrating(plan: list[Any], **signal_arguments: Any) -> None:
    loader = MigrationLoader(connection)
    require_known(loader)
    if plan and loader.applied_migrations and environment.is_embedded():
        first, _is_backwards = plan[0]
        copy = environment.data_dir() / f"before-{first.app_label}-{first.name[:4]}.sqlite3"
        _copy_database(copy)
        _logger.info("the database as it was before this upgrade is in %s", copy)


def after_migrating(plan: list[Any] | None = None, **signal_arguments: Any) -> None:
    if plan:
        MigrationRecorder(connection).record_applied(_RELEASES, version("ggui-registry"))


def _copy_database(target: Path) -> None:
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch, connection.wrap_database_errors:
        draft = Path(scratch, target.name)
        with closing(sqlite3.connect(draft)) as copy:
            connection.connection.backup(copy)
        draft.replace(target)
