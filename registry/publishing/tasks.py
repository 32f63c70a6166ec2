import logging
from uuid import UUID

from celery.signals import worker_ready

from registry.backends.celery import app, send
from registry.backends.chores import Chore
from registry.backends.request_log import request_id
from registry.publishing import (
    inspections,
    lifecycle,
    pipeline,
    queueing,
    scans,
    trials,
    trust_root,
)

logger = logging.getLogger(__name__)

_trying = Chore("try a gadget", trials.try_next)
_inspecting = Chore("inspect a version", inspections.inspect_next)
_scanning = Chore("scan a version", scans.scan_next)


@app.task(name="publishing.process")
def process(submission_id: str) -> None:
    if queueing.is_a_retry(submission_id):
        _check(submission_id)
    while True:
        with queueing.next_turn() as chosen:
            if not chosen:
                return
            _check(str(chosen))


def _check(submission_id: str) -> None:
    earlier = request_id.set(submission_id)
    try:
        logger.info("taking up submission %s", submission_id)
        pipeline.process(submission_id)
    finally:
        request_id.reset(earlier)


@app.task(name="publishing.sweep")
def sweep() -> None:
    for submission_id in lifecycle.release_overdue():
        enqueue(submission_id)


@app.task(name="publishing.try_gadgets")
def try_gadgets() -> None:
    if trials.next_due():
        _trying.start()


@app.task(name="publishing.scan_versions")
def scan_versions() -> None:
    if scans.scanners():
        _scanning.start()


@app.task(name="publishing.inspect_versions")
def inspect_versions() -> None:
    if inspections.due_inspections().exists():
        _inspecting.start()


@app.task(name="publishing.queue_uninspected")
def queue_uninspected() -> None:
    inspections.queue_uninspected()


@app.task(name="publishing.refresh_trust_root")
def refresh_trust_root() -> None:
    trust_root.refresh_if_stale()


@worker_ready.connect
def _run_at_start(**signal_arguments: object) -> None:
    """The schedule first runs a task after a whole interval."""
    send(refresh_trust_root)
    send(queue_uninspected)


def enqueue(submission_id: UUID) -> None:
    send(process, str(submission_id))
