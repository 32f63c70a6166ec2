"""Writes the whole registry, as of one moment, to a zip file. docs/deployment.md has the format."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps import apps
from django.contrib.sessions.models import Session
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model, Q, QuerySet
from django.utils import timezone

from registry.models import Blob
from registry.models.blob import StorageFault, read_blob
from registry.models.heartbeat import Heartbeat
from registry.upkeep.abandoned import IS_PUBLISHED, submitted_digests
from registry.upkeep.tables import dump_rows, tables_of

FORMAT = 1
CONTENTS = "backup.json"


def write_backup(target: Path, *, skip_damaged: bool = False) -> dict[str, Any]:
    """Gives the backup's table of contents. The file appears whole or not at all."""
    descriptor, draft = tempfile.mkstemp(dir=target.parent, prefix=f".{target.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                contents = _fill(archive, skip_damaged)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(target)
    finally:
        Path(draft).unlink(missing_ok=True)
    return contents


def _fill(archive: ZipFile, skip_damaged: bool) -> dict[str, Any]:
    counts, missing = {}, []
    with _snapshot():
        for table, model in tables_of(apps).items():
            counts[table] = 0
            with archive.open(f"tables/{table}.jsonl", "w", force_zip64=True) as member:
                for line in dump_rows(_worth_keeping(model)):
                    member.write(line)
                    counts[table] += 1
        digests = list(_worth_keeping(Blob).values_list("pk", flat=True))
    for digest in digests:
        try:
            archive.writestr(f"blobs/{digest}", read_blob(digest))
        except StorageFault:
            # Only when asked: with the storage down, a hollow backup would replace a good one.
            if not skip_damaged:
                raise
            missing.append(digest)
    contents = {
        "format": FORMAT,
        "version": version("ggui-registry"),
        "createdAt": timezone.now().isoformat(),
        "migrations": MigrationLoader(None).graph.leaf_nodes(),
        "rows": counts,
        "missingBlobs": missing,
    }
    archive.writestr(CONTENTS, json.dumps(contents, indent=2))
    return contents


def _worth_keeping(model: type[Model]) -> QuerySet[Any]:
    rows = model._base_manager.all()
    if model is Blob:
        return rows.filter(IS_PUBLISHED | Q(pk__in=submitted_digests()))
    return rows.none() if model in (Session, Heartbeat) else rows


@contextmanager
def _snapshot() -> Iterator[None]:
    """A view of one moment, which holds up no writer."""
    connection.ensure_connection()
    usual_mode = vars(connection).get("transaction_mode")
    vars(connection)["transaction_mode"] = "DEFERRED"  # SQLite's; the usual one takes the lock
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    finally:
        vars(connection)["transaction_mode"] = usual_mode


def summary_of(contents: dict[str, Any]) -> str:
    summary = f"Versions: {contents['rows']['registry_version']:,}."
    if missing := len(contents["missingBlobs"]):
        summary += (
            f" Damaged files left out: {missing:,}; `ggui-registry fsck` names their versions."
        )
    return summary
