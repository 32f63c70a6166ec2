from uuid import UUID

from celery.signals import worker_ready

from registry.publishing import lifecycle, pipeline, trust_root
from registry.site.celery import app, send
from registry.site.request_log import request_id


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


@app.task(name="publishing.refresh_trust_root")
def refresh_trust_root() -> None:
    trust_root.refresh_if_stale()


@worker_ready.connect
def _refresh_at_start(**signal_arguments: object) -> None:
    send(refresh_trust_root)  # the schedule first runs a task after a whole interval


def ring(submission_id: UUID) -> None:
    send(process, str(submission_id))
