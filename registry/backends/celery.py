"""The Celery application: its broker, its schedule, and how a task is sent."""

import logging
import os
import time
from typing import Any
from urllib.parse import parse_qsl, urlencode

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "registry.site.settings")

from django.conf import settings

from registry.site.environment import is_embedded

logger = logging.getLogger(__name__)

# Each periodic task, with the seconds between its runs.
SCHEDULE = {
    "publishing.sweep": 2,
    "publishing.try_gadgets": 2,
    "publishing.scan_versions": 3,
    "publishing.inspect_versions": 5,
    "publishing.queue_uninspected": 600,
    "publishing.refresh_trust_root": 600,
    "marketplaces.tend_reviews": 3,
    "machines.send_alerts": 3,
    "machines.keep_up": 900,
    "webhooks.deliver": 2,
    "webhooks.clear_up": 3600,
    "upkeep.clear_up": 3600,
    "upkeep.mail_access_requests": 5,
    "mirrors.sync_due": 3,
}


def _verifying(url: str) -> str:
    """Left to itself, kombu takes any certificate."""
    if not url.startswith("rediss:"):
        return url
    place, _, query = url.partition("?")
    options = {"ssl_cert_reqs": "required"} | dict(parse_qsl(query))
    verifies = "none" not in options["ssl_cert_reqs"].lower()
    defaults = {"ssl_check_hostname": "true" if verifies else "false"}
    return f"{place}?{urlencode(defaults | options)}"


def _broker() -> dict[str, Any]:
    if settings.REDIS_URL:
        timeouts = {"socket_connect_timeout": 2, "socket_timeout": 5, "max_retries": 0}
        return {"broker_url": _verifying(settings.REDIS_URL), "broker_transport_options": timeouts}
    queue = settings.GGUI_DATA_DIR / "queue"
    return {
        "broker_url": "filesystem://localhost",
        "broker_transport": "registry.backends.folder_broker:Transport",
        "broker_transport_options": {
            "data_folder_in": str(queue),
            "data_folder_out": str(queue),
            "control_folder": str(queue / "control"),
            "polling_interval": 0.01,
        },
    }


app = Celery(
    "registry",
    include=[
        "registry.machines.tasks",
        "registry.webhooks.tasks",
        "registry.marketplaces.tasks",
        "registry.mirrors.tasks",
        "registry.publishing.tasks",
        "registry.upkeep.tasks",
    ],
)
app.conf.update(
    **_broker(),
    # Celery would reconnect for each task, and a new connection has to read all of SQLite's schema.
    CELERY_DB_REUSE_MAX=1_000_000 if is_embedded() else None,
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    task_default_queue="ggui",
    task_ignore_result=True,
    task_publish_retry=False,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    # With a limit, the thread pool waits up to two seconds to fetch more. A message that a dead
    # worker held is no loss: the sweep queues it again.
    worker_prefetch_multiplier=0,
    beat_schedule={
        name: {"task": name, "schedule": seconds, "options": {"expires": 5 * seconds}}
        for name, seconds in SCHEDULE.items()
    },
)


def send(task: Any, *arguments: object) -> None:
    """Queue a task. A broker that is down only delays the work, which a row describes."""
    try:
        task.apply_async(arguments)
    except Exception as error:
        logger.warning("could not queue %s, so it waits for the sweep: %s", task.name, error)


def keep_schedule() -> None:
    """Celery's own scheduler goes by the wall clock, and stalls when that is set back."""
    due = {name: time.monotonic() + seconds for name, seconds in SCHEDULE.items()}
    while True:
        name = min(due, key=lambda task: due[task])
        time.sleep(max(due[name] - time.monotonic(), 0))
        due[name] = time.monotonic() + SCHEDULE[name]
        try:
            app.send_task(name, expires=5 * SCHEDULE[name])
        except Exception as error:
            logger.warning("could not queue %s: %s", name, error)
