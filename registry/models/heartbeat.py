import math

from django.db import models
from django.utils import timezone


class Heartbeat(models.Model):
    """One row: when any worker last took a task."""

    at = models.DateTimeField()

    def __str__(self) -> str:
        return self.at.isoformat()


def beat() -> None:
    row = Heartbeat(pk=1, at=timezone.now())
    Heartbeat.objects.bulk_create(
        [row], update_conflicts=True, update_fields=["at"], unique_fields=["id"]
    )


def seconds_since_heartbeat() -> float:
    last = Heartbeat.objects.first()
    return abs(timezone.now() - last.at).total_seconds() if last else math.inf
