import logging
import threading

from django.db import connection
from django.db.models import Value
from django.db.models.functions import Least
from django.utils import timezone

from registry.backends.celery import app
from registry.mirrors import syncing
from registry.models import Mirror

logger = logging.getLogger(__name__)


MOST_AT_ONCE = 8  # each holds a database connection, and the publishes need some

_syncing: set[str] = set()
_lock = threading.Lock()


@app.task(name="mirrors.sync_due")
def sync_due() -> None:
    """Each upstream gets a thread of its own, so that one that hangs holds up nothing else."""
    due = syncing.due_upstreams()
    with _lock:
        free_threads = MOST_AT_ONCE - len(_syncing)
        for upstream in list(due - _syncing)[:free_threads]:
            threading.Thread(target=_sync_scopes, args=[upstream], daemon=True).start()
            _syncing.add(upstream)


def _sync_scopes(upstream: str) -> None:
    try:
        for mirror in syncing.claim_due(upstream):
            if error := syncing.sync(mirror).error:
                logger.warning("could not sync %s: %s", mirror, error)
    except Exception:
        logger.exception("could not sync from %s", upstream)
    finally:
        with _lock:
            _syncing.remove(upstream)
        connection.close()


def sync_soon(mirror: Mirror) -> bool:
    """Makes a full check due now. False if the mirror has been removed."""
    rows = Mirror.objects.filter(pk=mirror.pk)
    # One that is overdue stays so, until a worker has really taken it.
    return rows.update(due_at=Least("due_at", Value(timezone.now())), fully_checked_at=None) > 0
