import logging
import time

from celery.signals import task_prerun
from django.db import Error

from accounts.housekeeping import clear_expired
from registry.backends.celery import app
from registry.models.fetches import DailyFetches, first_kept_day
from registry.models.heartbeat import beat
from registry.upkeep.abandoned import clear_abandoned

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 5
_last_heartbeat = 0.0


@app.task(name="upkeep.clear_up")
def clear_up() -> None:
    clear_expired()
    DailyFetches.objects.filter(day__lt=first_kept_day()).delete()
    if cleared := clear_abandoned():
        logger.info("cleared %d abandoned uploads", cleared)


@task_prerun.connect
def _record_heartbeat(**signal_arguments: object) -> None:
    """On any task, since a periodic one of its own would wait behind a long queue."""
    global _last_heartbeat
    if time.monotonic() - _last_heartbeat > HEARTBEAT_SECONDS:
        _last_heartbeat = time.monotonic()
        try:
            beat()
        except Error as error:
            logger.warning("could not record a heartbeat: %s", error)
