import logging
import threading
from collections.abc import Callable

from django.db import connection

_logger = logging.getLogger(__name__)


class Chore:
    """Slow work for a thread of its own, so that the worker's pool stays free for publishes."""

    def __init__(self, what: str, step: Callable[[], object]) -> None:
        """`step` is called until it says that there was nothing to do."""
        self._what = what
        self._step = step
        self._busy = threading.Lock()

    def start(self) -> None:
        if self._busy.acquire(blocking=False):
            threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        try:
            while self._step():
                pass
        except Exception as error:
            _logger.warning("could not %s, and will try again: %r", self._what, error)
        finally:
            self._busy.release()
            connection.close()
