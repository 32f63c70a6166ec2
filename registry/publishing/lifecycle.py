"""The states of a submission: pending → checking → published, rejected or checked.

Every step is a conditional update, so any task can run twice. The number of the attempt fences
off a worker that stalled and comes back after another has taken over.
"""

from collections.abc import Collection
from contextlib import AbstractContextManager
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from django.db.models import F, QuerySet
from django.utils import timezone

from accounts.database.prepared import Change, prepared, prepared_update
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json
from registry.backends.leases import is_due, renewing
from registry.models import Status, Submission, Version
from registry.models.submission import UNFINISHED
from registry.search.terms import storable

MOST_ATTEMPTS = 5
FIRST_PATIENCE = timedelta(seconds=5)  # before the sweep queues a submission again
LATER_PATIENCE = timedelta(seconds=20)
LEASE = timedelta(seconds=12)  # how long a silent worker keeps its claim
SWEEP_BATCH = 500


class ClaimLost(Exception):
    """Another worker has taken this submission over."""


@prepared
def _with_sender(submission_id: UUID) -> QuerySet[Submission]:
    return Submission.objects.select_related("sender", "token").filter(pk=submission_id)


@prepared_update
def _take(submission_id: UUID, until: datetime) -> Change:
    pending = Submission.objects.filter(pk=submission_id, status=Status.PENDING)
    return pending, {"status": Status.CHECKING, "attempts": F("attempts") + 1, "due_at": until}


def claim(submission_id: UUID | str) -> Submission | None:
    pk = UUID(str(submission_id))
    if not _take(pk, timezone.now() + LEASE):
        return None
    return _with_sender.first(pk)


def keeping_claim(submission: Submission) -> AbstractContextManager[None]:
    return renewing(
        LEASE, lambda until: _held(submission.pk, submission.attempts).update(due_at=until)
    )


class _Verdict(NamedTuple):
    status: str
    outcome_text: str
    finished_at: datetime
    version_id: int | None
    error_code: str


@prepared_update
def _record(pk: UUID, attempts: int, verdict: _Verdict, last_fault: str) -> Change:
    fields = verdict._asdict() | {"due_at": None}
    # Only our own failure is worth retrying, so only then is the upload kept.
    if last_fault:
        fields["last_fault"] = last_fault
    else:
        fields |= {"documents_text": "", "files": {}}
    return _held(pk, attempts), fields


def finish(
    submission: Submission,
    status: Status,
    outcome: JsonObject,
    *,
    version: Version | None = None,
    error_code: str = "",
    our_fault: str = "",
) -> None:
    """Raises ClaimLost, which rolls back a transaction around it."""
    version_id = version.pk if version else None
    verdict = _Verdict(status.value, dump_json(outcome), timezone.now(), version_id, error_code)
    if not _record(submission.pk, submission.attempts, verdict, our_fault):
        raise ClaimLost


def reject(submission: Submission, refusal: Refusal, our_fault: str = "") -> None:
    code = refusal.code.value
    finish(submission, Status.REJECTED, refusal.body(), error_code=code, our_fault=our_fault)


def retry_or_fail(submission: Submission, fault: str) -> None:
    """After a fault of ours, as opposed to bad input."""
    fault = storable(fault)[:2000]
    if submission.attempts < MOST_ATTEMPTS:
        pause = timedelta(seconds=2 ** (submission.attempts - 1))
        _held(submission.pk, submission.attempts).update(
            status=Status.PENDING, due_at=timezone.now() + pause, last_fault=fault
        )
        return
    message = "the registry failed to check this upload; nothing was published, so send it again"
    reject(submission, Refusal(Code.INTERNAL, message), fault)


def release_overdue() -> list[UUID]:
    """Make pending again what a dead worker held or the broker lost, and say which those are."""
    now = timezone.now()
    overdue = Submission.objects.filter(is_due(LATER_PATIENCE), status__in=UNFINISHED)
    ids = list(overdue.order_by("due_at").values_list("pk", flat=True)[:SWEEP_BATCH])
    if ids:
        overdue.filter(pk__in=ids).update(status=Status.PENDING, due_at=now + LATER_PATIENCE)
    return ids


@prepared
def _finished(ids: list[UUID]) -> QuerySet[Submission, tuple[UUID]]:
    return Submission.objects.filter(pk__in=ids, finished_at__isnull=False).values_list("pk")


def finished_among(ids: Collection[UUID]) -> set[UUID]:
    return {pk for [pk] in _finished(list(ids))} if ids else set()


def _held(pk: UUID, attempts: int) -> QuerySet[Submission]:
    return Submission.objects.filter(pk=pk, status=Status.CHECKING, attempts=attempts)
