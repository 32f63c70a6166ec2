from uuid import UUID

from registry.publishing import lifecycle, pipeline
from registry.site.celery import app, send


@app.task(name="publishing.process")
def process(submission_id: str) -> None:
    pipeline.process(submission_id)


@app.task(name="publishing.sweep")
def sweep() -> None:
    for submission_id in lifecycle.release_overdue():
        ring(submission_id)


def ring(submission_id: UUID) -> None:
    send(process, str(submission_id))
