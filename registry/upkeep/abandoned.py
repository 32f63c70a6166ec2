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
    holding = Submission.objects.exclude(documents_text="").values_list("files", flat=True)
    return {digest for files in holding for digest in files.values()}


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
                cleared += blob.delete()[0]
    return cleared


def _record_strays(long_ago: datetime) -> None:
    """A crash can leave a file with no row. Given one, it goes the same safe way a day later."""
    # What is older than the database is not its own: the operator may be about to restore.
    born_at = MigrationRecorder.Migration.objects.earliest("applied").applied
    for folder in filter(re.compile("[0-9a-f]{2}").fullmatch, _listing("")[0]):
        known = Blob.objects.filter(pk__range=(folder + "0" * 62, folder + "f" * 62))
        for name in set(_listing(folder)[1]) - set(known.values_list("pk", flat=True)):
            path = f"{folder}/{name}"
            try:
                written_at, size = (
                    default_storage.get_modified_time(path),
                    default_storage.size(path),
                )
            except FileNotFoundError:
                continue
            if name.startswith(PARTIAL) and written_at < long_ago:
                default_storage.delete(path)
            elif re.fullmatch(f"{folder}[0-9a-f]{{62}}", name) and written_at > born_at:
                record_blobs([Blob(sha256=name, size=size)])


def _listing(folder: str) -> tuple[list[str], list[str]]:
    try:
        return default_storage.listdir(folder)
    except FileNotFoundError:
        return [], []
