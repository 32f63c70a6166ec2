"""Whether each part that a publish needs is working."""

import logging
import threading
import time
from collections.abc import Callable

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection

from registry.backends.celery import app
from registry.models.heartbeat import seconds_since_heartbeat

logger = logging.getLogger(__name__)

LONGEST_SILENCE_SECONDS = 30
REUSE_SECONDS = 1  # anyone may ask, and a check writes to the storage

_checking = threading.Lock()
_states: dict[str, bool] = {}
_checked_at = 0.0


def _database() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")


def _broker() -> None:
    with app.connection_for_write() as broker:
        broker.ensure_connection(max_retries=0)


def _storage() -> None:
    default_storage.save("readiness", ContentFile(b"ready"))


def has_a_worker() -> bool:
    return seconds_since_heartbeat() <= LONGEST_SILENCE_SECONDS


def _workers() -> None:
    if not has_a_worker():
        raise TimeoutError("no worker has run a task lately; is the scheduler running too?")


PARTS = {"database": _database, "broker": _broker, "storage": _storage, "workers": _workers}


def readiness() -> dict[str, bool]:
    global _states, _checked_at
    # While one check hangs, other callers get the last answer and hold no thread.
    if _checking.acquire(blocking=not _states):
        try:
            if time.monotonic() - _checked_at > REUSE_SECONDS:
                _states = {name: _works(name, check) for name, check in PARTS.items()}
                _checked_at = time.monotonic()
        finally:
            _checking.release()
    return _states


def _works(name: str, check: Callable[[], None]) -> bool:
    try:
        check()
    except Exception as error:  # each part has exceptions of its own
        logger.warning("not ready: %s: %s", name, error)
        return False
    return True
