"""The fair queue: workers check new submissions round-robin by account."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from uuid import UUID

from django.conf import settings
from django.db.models import Min, QuerySet

from accounts.database.prepared import prepared
from registry.models import Status, Submission

_NEW = Submission.objects.filter(status=Status.PENDING, attempts=0)

_lock = threading.Lock()
_running: dict[UUID, int] = {}  # each running submission's sender
_last_started: dict[int, int] = {}  # by sender, the sequence number of their latest check
_sequence = count(1)


@prepared
def _senders() -> QuerySet[Submission, tuple[int, object]]:
    return _NEW.values_list("sender").annotate(since=Min("created_at")).order_by("since")


@prepared
def _oldest_of(sender_id: int, *, most: int) -> QuerySet[Submission, tuple[UUID]]:
    return _NEW.filter(sender=sender_id).order_by("created_at").values_list("pk")[:most]


@contextmanager
def next_turn() -> Iterator[UUID | None]:
    """None if no submission may start now. A busy thread picks up any that waits when it ends."""
    with _lock:
        chosen = _choose()
    try:
        yield chosen
    finally:
        with _lock:
            if chosen:
                del _running[chosen]


def _choose() -> UUID | None:
    running_for = Counter(_running.values())
    senders = [sender for sender, _ in _senders()]
    senders.sort(key=lambda sender: (running_for[sender], _last_started.get(sender, 0)))
    for sender in senders:
        limit = settings.GGUI_WORKER_CONCURRENCY
        if running_for[sender] == 0:
            limit += 1  # so that this account does not wait for another's slow checks
        if len(_running) >= limit:
            break
        for [pk] in _oldest_of(sender, most=running_for[sender] + 1):
            if pk not in _running:
                _running[pk] = sender
                _last_started[sender] = next(_sequence)
                return pk
    return None


@prepared
def _begun(submission_id: UUID) -> QuerySet[Submission, tuple[UUID]]:
    retries = Submission.objects.filter(pk=submission_id, status=Status.PENDING, attempts__gt=0)
    return retries.values_list("pk")


def is_a_retry(submission_id: str) -> bool:
    """The sweep queues a retry again when its pause is over, so the fair queue skips it."""
    return bool(_begun(UUID(submission_id)))
