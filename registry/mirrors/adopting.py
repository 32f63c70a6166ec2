"""Stores a version that was published elsewhere, with its author's signature and time."""

from datetime import datetime

from django.utils.dateparse import parse_datetime

from accounts.database.changes import exclusive_write
from accounts.models import Scope
from conformance.canonical import canonical_json
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject
from conformance.signing.envelope import Signer
from registry.models import Version
from registry.models.blob import record_blobs, write_blob
from registry.publishing.checking import Checked
from registry.publishing.upload import Upload
from registry.publishing.versions import Provenance, create_version


def known_version(artifact_id: str, number: str) -> Version | None:
    scope, _, name = artifact_id.partition("/")
    versions = Version.objects.filter(
        artifact__scope__name=scope, artifact__name=name, number=number
    )
    return versions.select_related("artifact__scope").first()


def require_unchanged(version: Version, record: JsonObject) -> None:
    """`record` is what the other registry says of the version."""
    same_manifest = canonical_json(record.get("manifest")) == canonical_json(version.manifest)
    if not same_manifest or record.get("bundleSri", "") != version.bundle_sri:
        raise Refusal(Code.VERSION_EXISTS, "its content differs from the copy here, which is kept")


def require_named(upload: Upload, label: str) -> None:
    if upload.label != label:
        raise Refusal(Code.MANIFEST_INVALID, f"its manifest is that of {upload.label}")
    upload.check_parts()


def published_at(record: JsonObject) -> datetime:
    try:
        moment = parse_datetime(str(record.get("publishedAt")))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or not 2000 < moment.year < 3000:
        raise Refusal(Code.INVALID_REQUEST, "it has no valid publishedAt")
    return moment


def adopt(
    scope: Scope, upload: Upload, checked: Checked, signer: Signer, provenance: Provenance
) -> Version:
    blobs = {name: write_blob(data) for name, data in upload.files.items()}
    with exclusive_write():
        record_blobs(blobs.values())
        digests = {name: blob.sha256 for name, blob in blobs.items()}
        return create_version(scope, upload, digests, checked, signer, provenance)
