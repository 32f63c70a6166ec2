"""Gets the data folder and the database ready. Any number of processes may do so at once."""

import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from django.core.management import call_command
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor

from conformance.system.folder_lock import locked
from registry.backends.folder_storage import write_durably
from registry.backends.schema import require_known
from registry.site import environment

_MIGRATION_LOCK = 0x67677569_01


def prepare_data_dir() -> None:
    """Runs before the settings load, since they read the secret."""
    folder = environment.data_dir()
    external_services = ("DATABASE_URL", "REDIS_URL", "GGUI_STORAGE_URL")
    if not all(environment.text(name) for name in external_services):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not environment.text("REDIS_URL"):
        (folder / "queue").mkdir(exist_ok=True)
    if environment.is_embedded() and not environment.secret_key():
        with locked(environment.data_dir()):
            if not environment.secret_key():
                write_durably(folder / "secret_key", secrets.token_hex(32).encode())


def schema_lock() -> AbstractContextManager[object]:
    return locked(environment.data_dir()) if environment.is_embedded() else _database_lock()


def migrate() -> None:
    with schema_lock():
        executor = MigrationExecutor(connection)
        require_known(executor.loader)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def disconnect() -> None:
    """Left to itself, PostgreSQL's pool holds up the exit on Python 3.13."""
    for opened in connections.all(initialized_only=True):
        opened.close()
    if hasattr(connection, "close_pool"):
        connection.close_pool()


@contextmanager
def _database_lock() -> Iterator[None]:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
