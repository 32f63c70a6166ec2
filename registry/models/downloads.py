from collections.abc import Mapping
from itertools import chain

from django.db import connection, models, transaction
from django.utils import timezone

from registry.models.artifact import Artifact

ROWS_A_STATEMENT = 400


class DailyDownloads(models.Model):
    artifact = models.ForeignKey(Artifact, models.CASCADE, related_name="daily_downloads")
    day = models.DateField()
    count = models.PositiveBigIntegerField()
    public_count = models.PositiveBigIntegerField(default=0, db_default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["artifact", "day"], name="one_count_a_day")]

    def __str__(self) -> str:
        return f"{self.count} on {self.day}"


def add_downloads(counts: Mapping[int, int], *, are_public: bool = True) -> None:
    """Add to today's counts and to the totals, by artifact id."""
    today = timezone.now().date()
    rows = [
        (artifact_id, count, count if are_public else 0)
        for artifact_id, count in sorted(counts.items())  # every process locks in the same order
    ]
    with transaction.atomic(), connection.cursor() as cursor:
        for start in range(0, len(rows), ROWS_A_STATEMENT):
            batch = rows[start : start + ROWS_A_STATEMENT]
            placeholders = ", ".join(["(%s, %s, %s)"] * len(batch))
            added = f"WITH added (id, count, public_count) AS (VALUES {placeholders})"
            values = list(chain.from_iterable(batch))
            # The ORM's bulk upsert can only replace a value, not add to it.
            cursor.execute(
                f"{added} INSERT INTO registry_dailydownloads AS daily "
                "(artifact_id, day, count, public_count) "
                "SELECT id, %s, count, public_count FROM added WHERE true "
                "ON CONFLICT (artifact_id, day) "
                "DO UPDATE SET count = daily.count + excluded.count, "
                "public_count = daily.public_count + excluded.public_count",
                [*values, today],
            )
            cursor.execute(
                f"{added} UPDATE registry_artifact SET downloads = downloads + added.count, "
                "public_downloads = public_downloads + added.public_count "
                "FROM added WHERE registry_artifact.id = added.id",
                values,
            )
