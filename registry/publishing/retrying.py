"""What an admin does about a publish that has failed on our side, or has stalled."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from accounts.database.changes import exclusive_write
from accounts.models import User
from conformance.errors import Code, Refusal
from conformance.jsontext import dump_json
from registry.journal import events
from registry.models import Status, Submission
from registry.models.submission import UNFINISHED
from registry.publishing.lifecycle import FIRST_PATIENCE
from registry.publishing.tasks import enqueue

STALLED_AFTER = timedelta(minutes=1)
_WAS_OVERTAKEN = Exists(Submission.objects.filter(status=Status.PUBLISHED, label=OuterRef("label")))
HAS_FAILED = (
    Q(status=Status.REJECTED, error_code=Code.INTERNAL) & ~Q(documents_text="") & ~Q(_WAS_OVERTAKEN)
)


def is_stalled() -> Q:
    return Q(status__in=UNFINISHED, created_at__lt=timezone.now() - STALLED_AFTER)


def retry(submission: Submission, actor: User, reason: str) -> bool:
    """Give another round to what we failed at or have not finished. Bad input stays final."""
    retryable = Submission.objects.filter(HAS_FAILED | Q(status__in=UNFINISHED), pk=submission.pk)
    with exclusive_write():
        changed = retryable.update(
            status=Status.PENDING,
            due_at=timezone.now() + FIRST_PATIENCE,
            attempts=0,
            error_code="",
            finished_at=None,
            outcome_text="{}",
        )
        if changed:
            events.SUBMISSION_RETRY.announce(actor, submission, reason=reason)
            transaction.on_commit(lambda: enqueue(submission.pk))
    return bool(changed)


def cancel(submission: Submission, actor: User, reason: str) -> bool:
    """A worker that is checking it loses its claim, and so publishes nothing."""
    refusal = Refusal(Code.FORBIDDEN, f"an admin cancelled this publish: {reason}")
    with exclusive_write():
        changed = Submission.objects.filter(pk=submission.pk, status__in=UNFINISHED).update(
            status=Status.REJECTED,
            error_code=refusal.code,
            outcome_text=dump_json(refusal.body()),
            finished_at=timezone.now(),
            due_at=None,
            documents_text="",
            files={},
        )
        if changed:
            events.SUBMISSION_CANCEL.announce(actor, submission, reason=reason)
    return bool(changed)


def dismiss(submission: Submission, actor: User, reason: str) -> bool:
    """Its upload is dropped, so it can no longer be retried."""
    with exclusive_write():
        failed = Submission.objects.filter(HAS_FAILED, pk=submission.pk)
        if changed := failed.update(documents_text="", files={}):
            events.SUBMISSION_DISMISS.announce(actor, submission, reason=reason)
    return bool(changed)
