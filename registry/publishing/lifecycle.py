"""The states of a submission: pending → checking → published, rejected or checked.

Every step is a conditional update, so any task can run twice. The number of the attempt fences
off a worker that stalled and comes back after another has taken over.
"""

from collections.abc import Collection
from contextlib import AbstractContextManager
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db.models import F, QuerySet
from django.utils import timezone

from accounts.prepared import prepared
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json
from registry.models import Status, Submission
from registry.models.submission import UNFINISHED
from registry.search.terms import storable
from registry.site.leases import renewing

MOST_ATTEMPTS = 5
FIRST_PATIENCE = timedelta(seconds=5)  # before the bell is rung again
LATER_PATIENCE = timedelta(seconds=20)
LEASE = timedelta(seconds=12)  # how long a silent worker keeps its claim
SWEEP_BATCH = 500


class ClaimLost(Exception):
    """Another worker has taken this submission over."""


@prepared
def _with_sender(submission_id: UUID) -> QuerySet[Submission]:
    return Submission.objects.select_related("sender").filter(pk=submission_id)


def claim(submission_id: UUID | str) -> Submission | None:
    row = Submission.objects.filter(pk=submission_id)
    claimed = row.filter(status=Status.PENDING).update(
        status=Status.CHECKING, attempts=F("attempts") + 1, due_at=timezone.now() + LEASE
    )
    return _with_sender.first(UUID(str(submission_id))) if claimed else None


def keeping_claim(submission: Submission) -> AbstractContextManager[None]:
    return renewing(LEASE, lambda until: _held(submission).update(due_at=until))


def finish(submission: Submission, status: Status, outcome: JsonObject, **fields: Any) -> None:
    """Raises ClaimLost, which rolls back a transaction around it."""
    if fields.get("error_code") != Code.INTERNAL:
        fields |= {"documents_text": "", "files": {}}  # only our own failure is worth retrying
    if not _held(submission).update(
        status=status,
        outcome_text=dump_json(outcome),
        finished_at=timezone.now(),
        due_at=None,
        **fields,
    ):
        raise ClaimLost


def reject(submission: Submission, refusal: Refusal, **fields: Any) -> None:
    finish(submission, Status.REJECTED, refusal.body(), error_code=refusal.code, **fields)


def retry_or_fail(submission: Submission, fault: str) -> None:
    """After a fault of ours, as opposed to bad input."""
    fault = storable(fault)[:2000]
    if submission.attempts < MOST_ATTEMPTS:
        pause = timedelta(seconds=2 ** (submission.attempts - 1))
        _held(submission).update(
            status=Status.PENDING, due_at=timezone.now() + pause, last_fault=fault
        )
        return
    message = "the registry failed to check this upload; nothing was published, so send it again"
    reject(submission, Refusal(Code.INTERNAL, message), last_fault=fault)


def release_overdue() -> list[UUID]:
    """Make pending again what a dead worker held or the broker lost, and say which those are."""
    now = timezone.now()
    overdue = Submission.objects.filter(status__in=UNFINISHED, due_at__lte=now)
    ids = list(overdue.order_by("due_at").values_list("pk", flat=True)[:SWEEP_BATCH])
    if ids:
        overdue.filter(pk__in=ids).update(status=Status.PENDING, due_at=now + LATER_PATIENCE)
    return ids


@prepared
def _finished(ids: list[UUID]) -> QuerySet[Submission, tuple[UUID]]:
    return Submission.objects.filter(pk__in=ids, finished_at__isnull=False).values_list("pk")


def finished_among(ids: Collection[UUID]) -> set[UUID]:
    return {pk for [pk] in _finished(list(ids))} if ids else set()


def _held(submission: Submission) -> QuerySet[Submission]:
    return Submission.objects.filter(
        pk=submission.pk, status=Status.CHECKING, attempts=submission.attempts
    )
