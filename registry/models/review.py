from django.db import models

from accounts.models import User
from registry.models.artifact import Version
from registry.models.marketplace import Marketplace


class Review(models.Model):
    """Where a version stands with one marketplace."""

    class Verdict(models.TextChoices):
        WAITING = "waiting"
        APPROVED = "approved"
        REJECTED = "rejected"

    marketplace = models.ForeignKey(Marketplace, models.CASCADE, related_name="reviews")
    version = models.ForeignKey(Version, models.PROTECT, related_name="reviews")
    verdict = models.CharField(max_length=16, choices=Verdict)
    # These three are empty unless a person decided.
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    decided_at = models.DateTimeField(null=True, blank=True)
    reason = models.TextField(blank=True, default="", db_default="")
    mail_due_at = models.DateTimeField(
        null=True, blank=True, help_text="Until the owners are told."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["marketplace", "version"], name="one_review_each")
        ]

    def __str__(self) -> str:
        return f"{self.version} in {self.marketplace}: {self.verdict}"
