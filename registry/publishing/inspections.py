"""Reads again each folder that an earlier release inspected, newest first."""

import logging
from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from accounts.database.changes import exclusive_write
from conformance import filenames
from conformance.gate.folder import inspect_folder
from conformance.kinds import KINDS, parse_manifest
from conformance.manifests.folder import FolderManifest
from conformance.marketplaces.archive import BadArchive, unpack
from conformance.marketplaces.powers.inspection import FORMAT
from registry.backends.leases import is_due
from registry.models import StoredInspection, Version
from registry.models.blob import StorageFault, spooled_blob
from registry.moderation.recurrences import note_recurrences

_logger = logging.getLogger(__name__)

_LEASE = timedelta(minutes=10)  # after a fault, or a worker's death, it is tried again


def queue_uninspected() -> None:
    """Gives a row to each folder that an earlier release published, even during an upgrade."""
    kinds = [name for name, kind in KINDS.items() if kind.is_folder]
    versions = Version.objects.filter(artifact__kind__in=kinds, inspection=None)
    if rows := [StoredInspection(pk=pk) for pk in versions.values_list("pk", flat=True)]:
        with exclusive_write():
            StoredInspection.objects.bulk_create(rows, batch_size=500, ignore_conflicts=True)


def due_inspections() -> QuerySet[StoredInspection]:
    return StoredInspection.objects.filter(is_due(_LEASE), format__lt=FORMAT)


def inspect_next() -> bool:
    """Whether there was anything to do."""
    version_id = due_inspections().order_by("-pk").values_list("pk", flat=True).first()
    if version_id is None:
        return False
    if due_inspections().filter(pk=version_id).update(due_at=timezone.now() + _LEASE):
        _inspect(Version.objects.select_related("artifact__scope").get(pk=version_id))
    return True


def _inspect(version: Version) -> None:
    manifest = parse_manifest(version.manifest)
    assert isinstance(manifest, FolderManifest)
    try:
        folder = unpack(spooled_blob(version.digests[filenames.ARCHIVE]), manifest.paths)
    except (StorageFault, BadArchive, OSError) as error:
        _logger.warning("%s cannot be inspected: %s", version, error)
        stored = None
    else:
        stored = StoredInspection.of(version, inspect_folder(manifest, folder))
    with exclusive_write():
        if stored:
            stored.save()
        if not due_inspections().filter(version__artifact=version.artifact_id).exists():
            note_recurrences(version.artifact)
