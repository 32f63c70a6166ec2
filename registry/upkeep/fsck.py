"""Checks all that is stored against its digests and signatures. It changes nothing."""

import json
from collections.abc import Iterator

from conformance import filenames
from conformance.digests import subresource_integrity
from conformance.kinds import KINDS
from conformance.signing.envelope import BadSignature
from conformance.signing.verification import verify_version
from registry.models import Version
from registry.models.blob import StorageFault, read_files, spooled_blob
from registry.publishing.trust_root import current_trust
from registry.upkeep.abandoned import submitted_digests


def find_faults() -> Iterator[str]:
    versions = Version.objects.select_related("artifact__scope").prefetch_related("files")
    for version in versions.order_by("pk").iterator(100):
        try:
            for fault in _faults_of(version):
                yield f"{version}: {fault}"
        except (StorageFault, BadSignature) as error:
            yield f"{version}: {error}"
    for digest in sorted(submitted_digests()):
        try:
            spooled_blob(digest)
        except StorageFault as error:
            yield f"an upload that waits to be checked: {error}"


def _faults_of(version: Version) -> Iterator[str]:
    files = read_files(version.digests)
    manifest = version.manifest
    named = f"{manifest.get('scope')}/{manifest.get('name')}@{manifest.get('version')}"
    if named != str(version) or manifest.get("visibility") != version.visibility:
        yield f"its manifest is that of the {manifest.get('visibility')} {named}"
    required = KINDS[version.artifact.kind].required_upload
    if required and required not in files:
        yield f"it has no {required}"
        return
    bundle = files.get(filenames.BUNDLE)
    if bundle and subresource_integrity(bundle) != version.bundle_sri:
        yield "its SRI is not that of its bundle"
    if not version.algorithm:  # taken over unsigned from ggui's server
        return
    signature = json.loads(version.signature_text)
    manifest_signature = json.loads(version.manifest_signature_text or "null")
    key = version.author_public_key or None
    signer = verify_version(manifest, files, signature, manifest_signature, key, current_trust)
    if signer != version.signer:
        yield f"it is signed by {signer}, but recorded as signed by {version.signer}"
