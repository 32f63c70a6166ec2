"""Which submission a worker checks next: accounts take turns."""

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
_running: dict[UUID, int] = {}  # each one's sender
_last_turn: dict[int, int] = {}
_turns = count(1)


@prepared
def _senders() -> QuerySet[Submission, tuple[int, object]]:
    return _NEW.values_list("sender").annotate(since=Min("created_at")).order_by("since")


@prepared
def _oldest_of(sender_id: int, *, most: int) -> QuerySet[Submission, tuple[UUID]]:
    return _NEW.filter(sender=sender_id).order_by("created_at").values_list("pk")[:most]


@contextmanager
def next_turn() -> Iterator[UUID | None]:
    """None if nothing waits that may begin. Whoever is at work then takes it up afterwards."""
    with _lock:
        chosen = _choose()
    try:
        yield chosen
    finally:
        with _lock:
            if chosen:
                del _running[chosen]


def _choose() -> UUID | None:
    busy = Counter(_running.values())
    waiting = [sender for sender, _ in _senders()]
    for sender in sorted(waiting, key=lambda each: (busy[each], _last_turn.get(each, 0))):
        # One more than usual may run, for an account that would wait for another's slow checks.
        if len(_running) >= settings.GGUI_WORKER_CONCURRENCY + (not busy[sender]):
            break
        for [pk] in _oldest_of(sender, most=busy[sender] + 1):
            if pk not in _running:
                _running[pk], _last_turn[sender] = sender, next(_turns)
                return pk
    return None


@prepared
def _begun(submission_id: UUID) -> QuerySet[Submission, tuple[UUID]]:
    found = Submission.objects.filter(pk=submission_id, status=Status.PENDING, attempts__gt=0)
    return found.values_list("pk")


def is_a_retry(submission_id: str) -> bool:
    """Its bell comes when its pause is over, so it takes no turn."""
    return bool(_begun(UUID(submission_id)))
