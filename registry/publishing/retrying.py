from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.database.changes import exclusive_write
from accounts.models import User
from conformance.errors import Code
from registry.journal import events
from registry.models import Status, Submission
from registry.models.submission import UNFINISHED
from registry.publishing.lifecycle import FIRST_PATIENCE
from registry.publishing.tasks import enqueue

STALLED_AFTER = timedelta(minutes=1)
HAS_FAILED = Q(status=Status.REJECTED, error_code=Code.INTERNAL) & ~Q(documents_text="")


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
