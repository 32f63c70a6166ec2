from django.db import models

from registry.models.artifact import Version
from registry.models.marketplace import Marketplace


class Review(models.Model):
    """Where a version stands with one marketplace. The journal says who decided, and why."""

    class Verdict(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"

    marketplace = models.ForeignKey(Marketplace, models.CASCADE, related_name="reviews")
    version = models.ForeignKey(Version, models.PROTECT, related_name="reviews")
    verdict = models.CharField(max_length=16, choices=Verdict)
    mail_due_at = models.DateTimeField(
        null=True, blank=True, help_text="Until the owners are told."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["marketplace", "version"], name="one_review_each")
        ]

    def __str__(self) -> str:
        return f"{self.version} in {self.marketplace}: {self.verdict}"
