"""Makes one version here what it is upstream, trusting nothing but signatures."""

from typing import Any

from accounts.database.changes import exclusive_write
from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonError, JsonObject, parse_json_bytes
from conformance.limits import SIGNATURE_BYTES
from registry.mirrors.adopting import (
    adopt,
    known_version,
    published_at,
    require_named,
    require_unchanged,
)
from registry.mirrors.upstream import Upstream
from registry.models import Mirror, Version, WithdrawalKind
from registry.models.withdrawal import LONGEST_REASON
from registry.moderation.deprecations import deprecate
from registry.moderation.withdrawals import lift, withdraw
from registry.publishing.checking import check_upload
from registry.publishing.signatures import verify_upload
from registry.publishing.upload import SIZE_LIMITS, Upload
from registry.publishing.versions import Provenance
from registry.search.terms import storable

_URL_FIELDS = {
    "bundleUrl": filenames.BUNDLE,
    "styleUrl": filenames.STYLE,
    "typesUrl": filenames.TYPES,
    "readmeUrl": filenames.README,
    "archiveUrl": filenames.ARCHIVE,
}


def reconcile(mirror: Mirror, upstream: Upstream, artifact_id: str, number: str) -> bool:
    """Whether a copy was made. Raises Refusal for what has to be reported."""
    status, record = upstream.json(f"/pkg/{artifact_id[1:]}/{number}")
    if status == 404:
        raise Refusal(Code.UNAVAILABLE, "the upstream does not serve it")
    if version := known_version(artifact_id, number):
        _follow_withdrawals(version, status, record)
        if not record.get("quarantined"):  # then its code is withheld, and cannot be compared
            require_unchanged(version, record)
            _require_same_files(upstream, version, record)
        return False
    if record.get("quarantined"):
        return False
    upload = _download(upstream, record)
    require_named(upload, f"{artifact_id}@{number}")
    key = record.get("authorPublicKey")
    signer = verify_upload(upload, key if isinstance(key, str) else None)
    signer = signer.on_the_word_of_a_registry(record.get("signer"))
    publisher = signer.account or storable(str(record.get("publishedBy", "")))[:150]
    provenance = Provenance(None, publisher, published_at(record), mirror.scope.upstream)
    checked = check_upload(upload, is_a_copy=True)
    with exclusive_write():  # so that a yanked version is never installable here
        version = adopt(mirror.scope, upload, checked, signer, provenance)
        _follow_withdrawals(version, status, record)
    return True


def _require_same_files(upstream: Upstream, version: Version, record: JsonObject) -> None:
    for field, name in _URL_FIELDS.items():
        digest = version.digests.get(name)
        if not digest:
            continue
        if field not in record or not upstream.serves(record[field], SIZE_LIMITS[name], digest):
            raise Refusal(
                Code.VERSION_EXISTS, f"its {name} differs from the copy here, which is kept"
            )


def _download_signature(upstream: Upstream, record: JsonObject, field: str) -> Any:
    if field not in record:
        return None
    try:
        return parse_json_bytes(upstream.file(record[field], SIGNATURE_BYTES))
    except JsonError as error:
        raise Refusal(Code.SIGNATURE_INVALID, f"its signature is not JSON: {error}") from None


def _download(upstream: Upstream, record: JsonObject) -> Upload:
    if "signatureUrl" not in record:
        raise Refusal(Code.SIGNATURE_INVALID, "the upstream serves no signature for it")
    upload = Upload(
        record.get("manifest"),
        signature=_download_signature(upstream, record, "signatureUrl"),
        manifest_signature=_download_signature(upstream, record, "manifestSignatureUrl"),
    )
    for field, name in _URL_FIELDS.items():
        if field in record and upload.kind.takes(name):
            upload.files[name] = upstream.file(record[field], SIZE_LIMITS[name])
    upload.require_complete()
    return upload


def _follow_withdrawals(version: Version, status: int, record: JsonObject) -> None:
    """What an admin here has withdrawn stays so."""
    message = storable(str(record.get("deprecated") or ""))[:LONGEST_REASON]
    if not record.get("quarantined") and message != version.deprecated:
        deprecate(version, message, None)
    reason = storable(str(record.get("yankReason") or "yanked upstream"))[:LONGEST_REASON]
    wanted = WithdrawalKind.QUARANTINE if record.get("quarantined") else WithdrawalKind.YANK
    unlifted = version.withdrawals.filter(lifted_at=None)
    in_force = {withdrawal.kind: withdrawal for withdrawal in unlifted}
    is_withdrawn_locally = wanted in in_force and in_force[wanted].is_local
    if status == 410 and not is_withdrawn_locally:
        withdraw(version, wanted, reason, None)
    for kind, withdrawal in in_force.items():
        # A quarantine upstream hides whether there is a yank beneath it.
        has_ended = status == 200 or (withdrawal.is_quarantine and wanted != kind)
        if has_ended and not withdrawal.is_local:
            lift(version, WithdrawalKind(kind), None)
