from collections.abc import Mapping
from datetime import date, timedelta

from django.db import connection, models, transaction
from django.utils import timezone

from registry.models.marketplace import Marketplace

KEPT_DAYS = 30


class DailyFetches(models.Model):
    """How often a client cloned a marketplace, or asked it for updates."""

    marketplace = models.ForeignKey(Marketplace, models.CASCADE, related_name="daily_fetches")
    day = models.DateField()
    reader = models.BigIntegerField(help_text="The id of an account, or 0 with no token.")
    count = models.PositiveBigIntegerField()
    last_at = models.DateTimeField(null=True, help_text="Up to three seconds late.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["marketplace", "day", "reader"], name="one_count_a_day_and_reader"
            )
        ]

    def __str__(self) -> str:
        return f"{self.count} on {self.day}"


def first_kept_day() -> date:
    return timezone.now().date() - timedelta(KEPT_DAYS - 1)


def add_fetches(counts: Mapping[tuple[int, int], int]) -> None:
    """Add to today's counts, by the ids of the marketplace and the reader."""
    today = timezone.now().date()
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.executemany(
            "INSERT INTO registry_dailyfetches (marketplace_id, reader, day, count, last_at) "
            "VALUES (%s, %s, %s, %s, %s) ON CONFLICT (marketplace_id, day, reader) "
            "DO UPDATE SET count = registry_dailyfetches.count + excluded.count, "
            "last_at = excluded.last_at",
            # Every process locks rows in the same order.
            [(*key, today, count, now) for key, count in sorted(counts.items())],
        )
