"""Clears uploads that no version or submission needs."""

import re
from datetime import datetime, timedelta

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Exists, OuterRef
from django.utils import timezone

from registry.backends.folder_storage import PARTIAL
from registry.models import Blob, Submission, VersionFile
from registry.models.blob import record_blobs, storage_name

GRACE = timedelta(days=1)
VERDICTS_KEPT = timedelta(days=30)

IS_PUBLISHED = Exists(VersionFile.objects.filter(blob=OuterRef("pk")))


def submitted_digests() -> set[str]:
    """The uploads that are still to be checked, or that an admin may have checked again."""
    unsettled = Submission.objects.exclude(documents_text="")
    digests: set[str] = set()
    for files in unsettled.values_list("files", flat=True):
        digests.update(files.values())
    return digests


def clear_abandoned() -> int:
    now = timezone.now()
    Submission.objects.filter(dry_run=True, finished_at__lt=now - GRACE).delete()
    Submission.objects.filter(finished_at__lt=now - VERDICTS_KEPT).delete()
    _record_strays(now - GRACE)
    # Read first: a blob that is published meanwhile is then seen in one place or the other.
    submitted = submitted_digests()
    unused = Blob.objects.filter(~IS_PUBLISHED, touched_at__lt=now - GRACE)
    cleared = 0
    for digest in set(unused.values_list("pk", flat=True)) - submitted:
        # The row is locked while the file goes, so an upload of the same bytes waits, then writes.
        with transaction.atomic():
            if blob := unused.select_for_update().filter(pk=digest).first():
                default_storage.delete(storage_name(digest))
                deleted, _ = blob.delete()
                cleared += deleted
    return cleared


def _record_strays(long_ago: datetime) -> None:
    """A crash can leave a file with no row. Given one, it goes the same safe way a day later."""
    # What is older than the database is not its own: the operator may be about to restore.
    database_made_at = MigrationRecorder.Migration.objects.earliest("applied").applied
    folders, _ = _listing("")
    for folder in folders:
        if not re.fullmatch("[0-9a-f]{2}", folder):
            continue
        for name in _names_without_a_row(folder):
            path = f"{folder}/{name}"
            try:
                written_at = default_storage.get_modified_time(path)
                size = default_storage.size(path)
            except FileNotFoundError:
                continue
            if name.startswith(PARTIAL) and written_at < long_ago:
                default_storage.delete(path)
            elif re.fullmatch(f"{folder}[0-9a-f]{{62}}", name) and written_at > database_made_at:
                record_blobs([Blob(sha256=name, size=size)])


def _names_without_a_row(folder: str) -> set[str]:
    _, names = _listing(folder)
    known = Blob.objects.filter(pk__range=(folder + "0" * 62, folder + "f" * 62))
    return set(names) - set(known.values_list("pk", flat=True))


def _listing(folder: str) -> tuple[list[str], list[str]]:
    try:
        return default_storage.listdir(folder)
    except FileNotFoundError:
        return [], []
