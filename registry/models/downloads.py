from collections.abc import Mapping

from django.db import connection, models, transaction
from django.utils import timezone

from registry.models.artifact import Artifact


class DailyDownloads(models.Model):
    artifact = models.ForeignKey(Artifact, models.CASCADE, related_name="daily_downloads")
    day = models.DateField()
    count = models.PositiveBigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["artifact", "day"], name="one_count_a_day")]

    def __str__(self) -> str:
        return f"{self.count} on {self.day}"


def add_downloads(counts: Mapping[int, int]) -> None:
    """Add to today's counts and to the totals, by artifact id."""
    today = timezone.now().date()
    rows = sorted(counts.items())  # every process locks rows in the same order
    with transaction.atomic(), connection.cursor() as cursor:
        # The ORM's bulk upsert can only replace a value, not add to it.
        cursor.executemany(
            "INSERT INTO registry_dailydownloads (artifact_id, day, count) VALUES (%s, %s, %s) "
            "ON CONFLICT (artifact_id, day) "
            "DO UPDATE SET count = registry_dailydownloads.count + excluded.count",
            [(artifact_id, today, count) for artifact_id, count in rows],
        )
        cursor.executemany(
            "UPDATE registry_artifact SET downloads = downloads + %s WHERE id = %s",
            [(count, artifact_id) for artifact_id, count in rows],
        )
