from collections.abc import Collection
from datetime import timedelta

from django.db import models
from django.utils import timezone

from accounts.models import User
from registry.models.artifact import Version
from registry.models.marketplace import Marketplace

KEPT_FOR = timedelta(days=90)
SILENT_AFTER = timedelta(days=7)


class Machine(models.Model):
    """What a machine said of itself at its last check-in. It is its word, and no proof."""

    user = models.ForeignKey(User, models.CASCADE, related_name="machines", db_index=False)
    key = models.CharField(max_length=64, help_text="Random; the machine chose it.")
    host = models.CharField(max_length=255)
    digest = models.CharField(max_length=64, help_text="Of all that it said.")
    seen_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_machine_a_key")]

    def __str__(self) -> str:
        return self.host

    @property
    def is_silent(self) -> bool:
        return self.seen_at < timezone.now() - SILENT_AFTER


class Installation(models.Model):
    """A machine has a version from a marketplace; or, with no version, has that marketplace."""

    machine = models.ForeignKey(Machine, models.CASCADE, related_name="installations")
    marketplace = models.ForeignKey(Marketplace, models.CASCADE, related_name="installations")
    version = models.ForeignKey(Version, models.PROTECT, null=True, related_name="installations")

    def __str__(self) -> str:
        return f"{self.version or self.marketplace} on {self.machine}"


def note_check_ins(machine_ids: Collection[int]) -> None:
    ids, now = sorted(machine_ids), timezone.now()
    for start in range(0, len(ids), 500):
        Machine.objects.filter(pk__in=ids[start : start + 500]).update(seen_at=now)
