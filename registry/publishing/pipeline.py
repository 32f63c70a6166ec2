"""The worker's share of a publish: verify, check, store, and commit."""

import logging
from contextlib import suppress
from dataclasses import replace

from accounts.author_keys import workflow_holding
from accounts.authorising import authorised_write
from accounts.permissions import Caller, require_signer, require_visibility
from accounts.scopes import scope_for_publishing
from conformance.errors import Refusal
from registry.models import Status, Submission
from registry.moderation.lookalikes import find_lookalike, report_lookalike
from registry.publishing import lifecycle
from registry.publishing.checking import check_upload, judge_new
from registry.publishing.quotas import require_room
from registry.publishing.signatures import check_envelope, verify_upload
from registry.publishing.upload import Upload
from registry.publishing.versions import Provenance, create_version, upgrade_warnings

logger = logging.getLogger(__name__)


def process(submission_id: str) -> None:
    submission = lifecycle.claim(submission_id)
    if submission is None:
        return
    with lifecycle.keeping_claim(submission), suppress(lifecycle.ClaimLost):
        if submission.attempts > lifecycle.MOST_ATTEMPTS:
            lifecycle.retry_or_fail(submission, "workers kept stopping while they checked it")
            return
        try:
            if submission.dry_run:
                _dry_run(submission, Upload.of(submission))
            else:
                _publish(submission, Upload.of(submission))
        except Refusal as refusal:
            logger.info("rejected %s: %s", submission, refusal.code)
            lifecycle.reject(submission, refusal)
        except lifecycle.ClaimLost:
            raise
        except Exception as fault:
            logger.exception("attempt %d at %s failed", submission.attempts, submission)
            lifecycle.retry_or_fail(submission, f"{type(fault).__name__}: {fault}")


def _dry_run(submission: Submission, upload: Upload) -> None:
    report = judge_new(upload)
    lifecycle.finish(submission, Status.CHECKED, report.as_json())


def _publish(submission: Submission, upload: Upload) -> None:
    public_key = check_envelope(upload, submission.sender, submission.token_id)
    signer = verify_upload(upload, public_key)
    checked = check_upload(upload, is_new=True)
    findings = checked.warnings + upgrade_warnings(upload.manifest)
    warnings = [finding.as_json() for finding in findings]
    likeness = find_lookalike(upload.manifest, submission.sender)
    caller = Caller(submission.sender, submission.token)
    with authorised_write(caller, scope_for_publishing, upload.manifest.scope) as scope:
        require_signer(caller, scope, signer)
        require_visibility(scope, upload.manifest.visibility)
        require_room(scope, upload, submission.files.values())
        if not signer.workflow:
            signer = replace(signer, workflow=workflow_holding(caller, signer.identity))
        provenance = Provenance(caller.account, caller.account.username)
        version = create_version(scope, upload, submission.files, checked, signer, provenance)
        if likeness:
            report_lookalike(version, likeness)
        lifecycle.finish(submission, Status.PUBLISHED, {"warnings": warnings}, version=version)
    logger.info("published %s", submission)
