"""Writes the whole registry, as of one moment, to a zip file. docs/deployment.md has the format."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps.registry import Apps
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.models import Q, QuerySet
from django.utils import timezone

from registry.backends.schema import last_release, require_known
from registry.models.blob import StorageFault, open_blob
from registry.site import environment
from registry.upkeep.abandoned import submitted_digests
from registry.upkeep.tables import dump_rows, tables_of

FORMAT = 1
CONTENTS = "backup.json"
SIGNS_OF_USE = ("accounts_user", "registry_journalentry")


class CannotBackUp(Exception):
    pass


def write_backup(target: Path, *, skip_damaged: bool = False) -> dict[str, Any]:
    """Gives the backup's table of contents. The file appears whole or not at all."""
    descriptor, draft = tempfile.mkstemp(dir=target.parent, prefix=f".{target.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                contents = _fill(archive, skip_damaged)
            file.flush()
            os.fsync(file.fileno())
        has_been_used = any(contents["rows"][table] for table in SIGNS_OF_USE)
        if not has_been_used and target.exists():
            raise CannotBackUp(f"{_place()} has never been used, so {target} is kept as it is")
        with ZipFile(draft) as written:
            if damaged := written.testzip():
                raise CannotBackUp(f"{damaged} does not read back as it was written")
        Path(draft).replace(target)
    finally:
        Path(draft).unlink(missing_ok=True)
    return contents


def _fill(archive: ZipFile, skip_damaged: bool) -> dict[str, Any]:
    counts = {}
    missing = []
    with _snapshot():
        leaves, apps = _schema()
        release = last_release()
        kept = _worth_keeping(apps)
        for table, model in tables_of(apps).items():
            counts[table] = 0
            with archive.open(f"tables/{table}.jsonl", "w", force_zip64=True) as member:
                for line in dump_rows(kept.get(table, model._base_manager.all())):
                    member.write(line)
                    counts[table] += 1
        digests = list(kept["registry_blob"].values_list("pk", flat=True))
    for digest in digests:
        try:
            with open_blob(digest) as blob, archive.open(f"blobs/{digest}", "w") as member:
                shutil.copyfileobj(blob, member)
        except StorageFault:
            # Only when asked: with the storage down, a hollow backup would replace a good one.
            if not skip_damaged:
                raise
            missing.append(digest)
    contents = {
        "format": FORMAT,
        "version": release,
        "createdAt": timezone.now().isoformat(),
        "migrations": leaves,
        "rows": counts,
        "missingBlobs": missing,
    }
    archive.writestr(CONTENTS, json.dumps(contents, indent=2))
    return contents


def _schema() -> tuple[list[tuple[str, str]], Apps]:
    """As the database has it, which before an upgrade is not as the code has it."""
    loader = MigrationLoader(connection)
    require_known(loader)
    applied = loader.applied_migrations.keys() & loader.graph.nodes.keys()
    if not any(app == "registry" for app, _ in applied):
        raise CannotBackUp(f"there is no registry in {_place()}")
    latest_by_app = dict(sorted(applied))  # an app's later migrations replace its earlier ones
    leaves = list(latest_by_app.items())
    return leaves, loader.project_state(leaves).apps


def _place() -> str:
    return str(environment.data_dir()) if environment.is_embedded() else "DATABASE_URL's database"


def _worth_keeping(apps: Apps) -> dict[str, QuerySet[Any]]:
    """For the tables that are not kept whole."""
    rows = {table: model._base_manager.all() for table, model in tables_of(apps).items()}
    published = rows["registry_versionfile"].values("blob")
    needed = Q(pk__in=published) | Q(pk__in=submitted_digests())
    return {
        "registry_blob": rows["registry_blob"].filter(needed),
        "django_session": rows["django_session"].none(),
        "registry_heartbeat": rows["registry_heartbeat"].none(),
    }


@contextmanager
def _snapshot() -> Iterator[None]:
    """A view of one moment, which holds up no writer."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    sqlite: Any = connection  # Django's stubs lack `transaction_mode`
    sqlite.ensure_connection()  # connecting sets the mode
    usual_mode = sqlite.transaction_mode
    sqlite.transaction_mode = "DEFERRED"  # the usual mode takes the write lock
    try:
        with transaction.atomic():
            yield
    finally:
        sqlite.transaction_mode = usual_mode


def summary_of(contents: dict[str, Any]) -> str:
    summary = f"Versions: {contents['rows']['registry_version']:,}."
    if missing := len(contents["missingBlobs"]):
        summary += (
            f" Damaged files left out: {missing:,}; `ggui-registry fsck` names their versions."
        )
    return summary
