from django.db import models
from django.utils import timezone

from accounts.models import User
from registry.models.artifact import Version


class Report(models.Model):
    class Topic(models.TextChoices):
        HARMFUL = "harmful", "Harmful code or prompts"
        LOOKALIKE = "lookalike", "Passes for something else"
        LEAK = "leak", "Holds secrets or personal data"
        OTHER = "other", "Something else"

    class State(models.TextChoices):
        OPEN = "open"
        RESOLVED = "resolved"
        DISMISSED = "dismissed"

    version = models.ForeignKey(Version, models.PROTECT, related_name="reports")
    topic = models.CharField(max_length=16, choices=Topic)
    details = models.TextField(max_length=4000)
    reporter = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=16, choices=State, default=State.OPEN, db_index=True)
    closed_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    closing_note = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"report {self.pk} on {self.version}"
