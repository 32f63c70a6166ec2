import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.db import Error, connection
from django.db.models import Q
from django.utils import timezone

logger = logging.getLogger(__name__)

_CLOCKS_DIFFER = timedelta(seconds=30)


def is_due(longest_wait: timedelta, field: str = "due_at") -> Q:
    """A time that is further off than any wait was noted before the clock was set back."""
    now = timezone.now()
    return Q((f"{field}__lte", now)) | Q((f"{field}__gt", now + longest_wait + _CLOCKS_DIFFER))


@contextmanager
def renewing(lease: timedelta, extend_to: Callable[[datetime], object]) -> Iterator[None]:
    """Keep a claim while the body runs, so that slow work is not taken for a dead worker."""
    done = threading.Event()

    def renew() -> None:
        while not done.wait(lease.total_seconds() / 4):
            try:
                extend_to(timezone.now() + lease)
            except Error as error:
                logger.warning("could not renew a claim: %s", error)
            finally:
                connection.close()

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()
