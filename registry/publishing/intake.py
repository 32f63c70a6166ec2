"""The request's share of a publish: what is cheap to check, then a row and a queued task."""

import logging

from django.db import transaction
from django.utils import timezone

from accounts import rate_limits
from accounts.author_keys import require_key
from accounts.database.inserts import insert
from accounts.models import Access
from accounts.permissions import (
    Caller,
    require_access,
    require_publisher,
    require_signer,
    require_visibility,
)
from conformance import filenames
from conformance.digests import sha384_base64
from conformance.errors import Code, Refusal
from conformance.signing.envelope import Signer
from registry.models import Submission
from registry.models.blob import record_blobs, write_blob
from registry.publishing.lifecycle import FIRST_PATIENCE
from registry.publishing.quotas import require_room
from registry.publishing.signatures import check_envelope
from registry.publishing.tasks import enqueue
from registry.publishing.upload import Upload
from registry.publishing.versions import require_free_version

logger = logging.getLogger(__name__)


def submit(caller: Caller, upload: Upload, claimed_sha384: object = None) -> Submission:
    rate_limits.spend("publish", caller.account.pk)
    upload.check_parts()
    upload.require_complete()
    bundle = upload.files.get(filenames.BUNDLE)
    if bundle and claimed_sha384 is not None and claimed_sha384 != sha384_base64(bundle):
        raise Refusal(Code.BUNDLE_HASH_MISMATCH, "bundleSha384 is not the SHA-384 of the bundle")
    scope = require_publisher(caller, upload.manifest.scope)
    require_visibility(scope, upload.manifest.visibility)
    check_envelope(upload, caller.account, caller.token.pk if caller.token else None)
    require_free_version(scope, upload.manifest)
    require_room(scope, upload, ())  # so that a scope that is full stores no more uploads
    return _store_and_enqueue(caller, upload, dry_run=False)


def admit_dry_run(caller: Caller) -> None:
    account = require_access(caller, Access.PUBLISH)
    rate_limits.spend("check", account.pk)


def require_publishable(caller: Caller, upload: Upload, signer: Signer | None) -> None:
    """Refuses what a publish would refuse outside the gate. The signer is not verified."""
    scope = require_publisher(caller, upload.manifest.scope)
    require_visibility(scope, upload.manifest.visibility)
    require_free_version(scope, upload.manifest)
    require_room(scope, upload, ())
    if not signer:
        return
    require_signer(caller, scope, signer)
    # A key that the registry has never seen passes, since a publish registers it first.
    lasting_keys = caller.account.author_keys.filter(trusted_publisher=None)
    if lasting_keys.filter(key_id=signer.identity).exists():
        require_key(caller.account, signer.identity)


def submit_dry_run(caller: Caller, upload: Upload) -> Submission:
    upload.check_parts()
    return _store_and_enqueue(caller, upload, dry_run=True)


def _store_and_enqueue(caller: Caller, upload: Upload, *, dry_run: bool) -> Submission:
    blobs = {name: write_blob(data) for name, data in upload.files.items()} | upload.stored
    with transaction.atomic():
        record_blobs(blobs.values())
        submission = insert(
            Submission(
                sender=caller.account,
                token=caller.token,
                is_private=upload.manifest.visibility == "private",
                label=upload.label,
                dry_run=dry_run,
                due_at=timezone.now() + FIRST_PATIENCE,
                files={name: blob.sha256 for name, blob in blobs.items()},
                documents_text=upload.documents_text,
            )
        )
        transaction.on_commit(lambda: enqueue(submission.pk))
    logger.info("accepted %s as submission %s", submission, submission.pk)
    return submission
