"""The one place where a version comes to be."""

from collections.abc import Mapping
from datetime import datetime

from django.utils import timezone

from accounts.changes import announce
from accounts.models import Scope, User
from conformance import filenames
from conformance.errors import Code, GateCode, Refusal
from conformance.gate.report import Finding
from conformance.jsontext import dump_json
from conformance.manifests.common import Manifest
from conformance.names import precedence, without_build
from conformance.signing.digests import subresource_integrity
from conformance.signing.envelope import Signer
from registry.models import Artifact, Version, VersionFile
from registry.publishing.upload import Upload
from registry.search.indexing import reindex


def require_free_version(scope: Scope | None, manifest: Manifest) -> Artifact | None:
    """The artifact that the version would join, if it is not the first."""
    artifact = scope.artifacts.filter(name=manifest.name).first() if scope else None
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
    lower = [
        n
        for n in siblings.values_list("number", flat=True)
        if precedence(n) < precedence(manifest.version)
    ]
    warning = manifest.upgrade_warning(max(lower, key=precedence)) if lower else None
    return [Finding(GateCode.NO_MIGRATION, warning)] if warning else []


def create_version(
    scope: Scope,
    upload: Upload,
    digests: Mapping[str, str],
    signer: Signer,
    publisher: User,
    published_at: datetime | None = None,
) -> Version:
    """Call inside `exclusive_write`, once everything is verified and the blobs are recorded."""
    manifest = upload.manifest
    artifact = require_free_version(scope, manifest) or Artifact.objects.create(
        scope=scope, name=manifest.name, kind=manifest.kind
    )
    bundle = upload.files.get(filenames.BUNDLE)
    version = Version.objects.create(
        artifact=artifact,
        number=manifest.version,
        number_without_build=without_build(manifest.version),
        visibility=manifest.visibility,
        bundle_sri=subresource_integrity(bundle) if bundle else "",
        published_by=publisher,
        published_at=published_at or timezone.now(),
        algorithm=signer.algorithm,
        author_public_key=signer.public_key,
        signer_identity=signer.identity,
        signer_issuer=signer.issuer,
        log_index=signer.log_index,
        signature_text=dump_json(upload.signature),
        manifest_signature_text=dump_json(second) if (second := upload.manifest_signature) else "",
        manifest_text=dump_json(upload.manifest_json),
    )
    VersionFile.objects.bulk_create(
        VersionFile(version=version, name=name, blob_id=digest) for name, digest in digests.items()
    )
    reindex(artifact, version)
    announce("version.publish", publisher, version, scope)
    return version
