"""Fills an empty registry from a backup.

The database is brought to the schema that the backup was taken at, filled, and migrated from there.
So a backup of any earlier release is read by the same migrations as its database would be.
"""

import json
import zlib
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from django.apps.registry import Apps
from django.core.management.color import no_style
from django.db import IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from conformance.digests import sha256_hex
from conformance.system.spool import Spool
from registry.backends import bootstrap
from registry.models.blob import store_bytes
from registry.upkeep.backup import CONTENTS, FORMAT, SIGNS_OF_USE
from registry.upkeep.tables import load_rows, tables_of


class CannotRestore(Exception):
    pass


def restore_backup(source: Path) -> dict[str, Any]:
    """Gives the backup's table of contents. If it fails, the database stays empty."""
    try:
        with ZipFile(source) as archive, bootstrap.schema_lock():
            contents = _contents(archive)
            _require_empty()
            apps = _migrate_to(contents)
            _restore_blobs(archive, set(contents["missingBlobs"]))
            _restore_tables(archive, apps, contents["rows"])
    except (BadZipFile, zlib.error, EOFError, KeyError, ValueError, IntegrityError) as error:
        raise CannotRestore(f"{source} is not a whole backup: {error}") from None
    bootstrap.migrate()
    return contents


def _contents(archive: ZipFile) -> dict[str, Any]:
    contents: dict[str, Any] = json.loads(archive.read(CONTENTS))
    if contents["format"] != FORMAT:
        raise CannotRestore(
            f"the backup has format {contents['format']} and this release reads {FORMAT}; "
            "upgrade ggui-registry"
        )
    return contents


def _require_empty() -> None:
    with connection.cursor() as cursor:
        for table in set(SIGNS_OF_USE) & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise CannotRestore(
                    "this registry is in use; restore into a new GGUI_DATA_DIR or database"
                )


def _migrate_to(contents: dict[str, Any]) -> Apps:
    executor = MigrationExecutor(connection)
    targets = [(app, name) for app, name in contents["migrations"]]
    if not all(target in executor.loader.graph.nodes for target in targets):
        raise CannotRestore(f"the backup is of a later release ({contents['version']}); upgrade")
    if any(backwards for _, backwards in executor.migration_plan(targets)):
        raise CannotRestore(
            "the backup is of an earlier release, so it needs a database that no command has used"
        )
    executor.migrate(targets)
    return executor.loader.project_state(targets).apps


def _restore_blobs(archive: ZipFile, missing: set[str]) -> None:
    with archive.open("tables/registry_blob.jsonl") as rows:
        for digest in {json.loads(line)["sha256"] for line in rows} - missing:
            with archive.open(f"blobs/{digest}") as member:
                data = Spool().keep_file(member)
            if sha256_hex(data) != digest:
                raise ValueError(f"blob {digest} is damaged")
            store_bytes(digest, data)


def _restore_tables(archive: ZipFile, apps: Apps, counts: dict[str, int]) -> None:
    tables = tables_of(apps)
    with transaction.atomic(), connection.cursor() as cursor:
        _require_empty()
        # Migrations add some rows, such as reserved scopes, which the backup has as well.
        for statement in connection.ops.sql_flush(no_style(), list(tables)):
            cursor.execute(statement)
        for table, model in tables.items():
            with archive.open(f"tables/{table}.jsonl") as lines:
                if load_rows(model, lines) != counts[table]:
                    raise ValueError(f"{table} lacks rows")
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)
