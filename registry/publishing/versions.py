"""The one place where a version comes to be."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from accounts.database.inserts import insert, insert_all
from accounts.database.prepared import prepared
from accounts.models import Scope, User
from conformance import filenames
from conformance.digests import subresource_integrity
from conformance.errors import Code, GateCode, Refusal
from conformance.gate.report import Finding
from conformance.jsontext import dump_json
from conformance.manifests.common import Manifest
from conformance.names import precedence, without_build
from conformance.signing.envelope import Signer
from registry.journal import events
from registry.models import Artifact, SkillText, StoredInspection, Trial, Version, VersionFile
from registry.models.blob import record_blobs
from registry.moderation.recurrences import note_recurrences
from registry.publishing.checking import Checked
from registry.publishing.upload import Upload
from registry.search.indexing import reindex


@prepared
def _artifact(scope_id: int, name: str) -> QuerySet[Artifact]:
    return Artifact.objects.select_related("scope").filter(scope=scope_id, name=name)


def require_free_version(scope: Scope | None, manifest: Manifest) -> Artifact | None:
    """The artifact that the version would join, if it is not the first."""
    artifact = _artifact.first(scope.pk, manifest.name) if scope else None
    if artifact is None:
        return None
    if artifact.kind != manifest.kind:
        message = f"{artifact} is a {artifact.kind}; a {manifest.kind} needs another name"
        raise Refusal(Code.MANIFEST_INVALID, message)
    twins = artifact.versions.filter(number_without_build=without_build(manifest.version))
    if taken := twins.values_list("number", flat=True).first():
        why = "" if taken == manifest.version else ", and build metadata does not make a new one"
        message = f"{artifact}@{taken} is already published{why}; versions never change, so "
        raise Refusal(Code.VERSION_EXISTS, message + "raise the version")
    return artifact


def upgrade_warnings(manifest: Manifest) -> list[Finding]:
    if type(manifest).upgrade_warning is Manifest.upgrade_warning:
        return []  # spares most publishes the query
    siblings = Version.objects.filter(
        artifact__scope__name=manifest.scope, artifact__name=manifest.name
    )
    numbers = siblings.values_list("number", flat=True)
    lower = [number for number in numbers if precedence(number) < precedence(manifest.version)]
    if not lower:
        return []
    warning = manifest.upgrade_warning(max(lower, key=precedence))
    return [Finding(GateCode.NO_MIGRATION, warning)] if warning else []


@dataclass(frozen=True)
class Provenance:
    account: User | None  # None for a mirrored version, whose publisher is no one here
    publisher: str
    published_at: datetime = field(default_factory=timezone.now)
    mirrored_from: str = ""


def create_version(
    scope: Scope,
    upload: Upload,
    digests: Mapping[str, str],
    checked: Checked,
    signer: Signer,
    provenance: Provenance,
) -> Version:
    """Call inside `exclusive_write`, once all is verified. `digests` are the upload's blobs."""
    record_blobs(checked.products.values())
    product_digests = {name: blob.sha256 for name, blob in checked.products.items()}
    manifest = upload.manifest
    artifact = require_free_version(scope, manifest)
    if artifact is None:
        artifact = insert(Artifact(scope=scope, name=manifest.name, kind=manifest.kind))
    version = insert(_unsaved_version(artifact, upload, signer, provenance))
    files = [
        VersionFile(version=version, name=name, blob_id=digest)
        for name, digest in {**digests, **product_digests}.items()
    ]
    insert_all(files)
    if upload.files.get(filenames.BUNDLE):
        insert(Trial(version=version))
    if checked.meaning:
        checked.meaning.version = version
        checked.meaning.save(force_insert=True)
    if checked.skill_text:
        insert(SkillText(version=version, text=checked.skill_text))
    if checked.inspection:
        insert(StoredInspection.of(version, checked.inspection))
    reindex(artifact, version)
    detail: dict[str, Any] = {}
    if upload.allowed_secrets:
        detail["allowed_secrets"] = upload.allowed_secrets
    events.PUBLISH.announce(provenance.account, version=version, scope=scope, **detail)
    note_recurrences(artifact, only=version)
    return version


def _unsaved_version(
    artifact: Artifact, upload: Upload, signer: Signer, provenance: Provenance
) -> Version:
    manifest = upload.manifest
    manifest_signature = upload.manifest_signature
    bundle = upload.files.get(filenames.BUNDLE)
    return Version(
        artifact=artifact,
        number=manifest.version,
        number_without_build=without_build(manifest.version),
        visibility=manifest.visibility,
        bundle_sri=subresource_integrity(bundle) if bundle else "",
        published_by=provenance.account,
        publisher=provenance.publisher,
        published_at=provenance.published_at,
        mirrored_from=provenance.mirrored_from,
        algorithm=signer.algorithm,
        author_public_key=signer.public_key,
        signer_identity=signer.identity,
        signer_issuer=signer.issuer,
        log_index=signer.log_index,
        signer_workflow=signer.workflow or None,
        signature_text=dump_json(upload.signature) if signer.algorithm else "",
        manifest_signature_text=dump_json(manifest_signature) if manifest_signature else "",
        manifest_text=dump_json(upload.manifest_json),
    )
