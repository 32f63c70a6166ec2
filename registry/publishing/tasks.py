import logging
import threading
from uuid import UUID

from celery.signals import worker_ready
from django.db import connection

from registry.backends.celery import app, send
from registry.backends.request_log import request_id
from registry.publishing import lifecycle, pipeline, trials, trust_root

_logger = logging.getLogger(__name__)
_trying = threading.Lock()


@app.task(name="publishing.process")
def process(submission_id: str) -> None:
    earlier = request_id.set(submission_id)
    try:
        pipeline.process(submission_id)
    finally:
        request_id.reset(earlier)


@app.task(name="publishing.sweep")
def sweep() -> None:
    for submission_id in lifecycle.release_overdue():
        ring(submission_id)


@app.task(name="publishing.try_gadgets")
def try_gadgets() -> None:
    """In a thread of its own, so that a slow gadget keeps no publish from the pool."""
    if trials.next_due() and _trying.acquire(blocking=False):
        threading.Thread(target=_try_while_idle, daemon=True).start()


def _try_while_idle() -> None:
    try:
        while version_id := trials.next_due():
            trials.run_trial(version_id)
    except Exception as error:
        _logger.warning("could not try a gadget, and will again: %r", error)
    finally:
        _trying.release()
        connection.close()


@app.task(name="publishing.refresh_trust_root")
def refresh_trust_root() -> None:
    trust_root.refresh_if_stale()


@worker_ready.connect
def _refresh_at_start(**signal_arguments: object) -> None:
    send(refresh_trust_root)  # the schedule first runs a task after a whole interval


def ring(submission_id: UUID) -> None:
    send(process, str(submission_id))
