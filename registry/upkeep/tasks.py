import logging
import os
import time

from celery.signals import task_prerun
from django.core.exceptions import ImproperlyConfigured
from django.db import Error

from accounts.access_requests import mail_owners_of_requests, requests_to_mail
from accounts.housekeeping import clear_expired
from registry.backends.celery import app
from registry.backends.chores import Chore
from registry.backends.schema import require_own_schema
from registry.models.fetches import DailyFetches, first_kept_day
from registry.models.heartbeat import beat
from registry.upkeep.abandoned import clear_abandoned

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 5
_last_heartbeat = 0.0
_mailing = Chore("mail the requests for access", mail_owners_of_requests)


@app.task(name="upkeep.clear_up")
def clear_up() -> None:
    clear_expired()
    DailyFetches.objects.filter(day__lt=first_kept_day()).delete()
    if cleared := clear_abandoned():
        logger.info("cleared %d abandoned uploads", cleared)


@app.task(name="upkeep.mail_access_requests")
def mail_access_requests() -> None:
    if requests_to_mail().exists():
        _mailing.start()


@task_prerun.connect
def _record_heartbeat(**signal_arguments: object) -> None:
    """On any task, since a periodic one of its own would wait behind a long queue."""
    global _last_heartbeat
    if time.monotonic() - _last_heartbeat > HEARTBEAT_SECONDS:
        _last_heartbeat = time.monotonic()
        try:
            require_own_schema()
            beat()
        except ImproperlyConfigured as error:
            logger.error("this worker stops: %s", error)
            os._exit(1)  # at once, so that it does no task by rules that are out of date
        except Error as error:
            logger.warning("could not record a heartbeat: %s", error)
