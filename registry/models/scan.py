from django.db import models
from django.utils import timezone

from registry.models.artifact import Version


class Scan(models.Model):
    """What one of the operator's programs made of a version. It stops nothing."""

    class Outcome(models.TextChoices):
        CLEAN = "clean", "Found nothing"
        FINDINGS = "findings", "Has findings"
        FAILED = "failed", "Did not finish"

    version = models.ForeignKey(Version, models.PROTECT, related_name="scans")
    scanner = models.CharField(max_length=100)
    command_digest = models.CharField(
        max_length=64, blank=True, default="", db_default="", help_text="What tells scanners apart."
    )
    outcome = models.CharField(max_length=16, choices=Outcome, blank=True)
    output = models.TextField(blank=True)
    due_at = models.DateTimeField(default=timezone.now, null=True, db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["command_digest", "version"],
                condition=~models.Q(command_digest=""),  # those of earlier releases have none
                name="one_scan_a_command",
            )
        ]
        indexes = [models.Index(fields=["command_digest", "version"], name="scans_by_command")]

    def __str__(self) -> str:
        return f"{self.scanner} on {self.version}"
