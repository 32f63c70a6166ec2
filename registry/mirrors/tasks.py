import logging

from django.utils import timezone

from registry.mirrors import syncing
from registry.models import Mirror
from registry.site.celery import app

logger = logging.getLogger(__name__)


@app.task(name="mirrors.sync_due")
def sync_due() -> None:
    for pk in syncing.claim_due():
        mirror = Mirror.objects.select_related("scope").filter(pk=pk).first()
        if mirror and (error := syncing.sync(mirror).error):
            logger.warning("could not sync %s: %s", mirror, error)


def sync_soon(mirror: Mirror) -> bool:
    return bool(
        Mirror.objects.filter(pk=mirror.pk).update(due_at=timezone.now(), fully_checked_at=None)
    )
