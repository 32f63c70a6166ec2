from django.db import models
from django.utils import timezone


class Trial(models.Model):
    """How a gadget did when it was loaded as a host would. Each version of one has a row."""

    version = models.OneToOneField(
        "registry.Version", models.PROTECT, primary_key=True, related_name="trial"
    )
    outcome = models.CharField(max_length=16, blank=True, help_text="Empty until it is tried.")
    cause = models.TextField(blank=True)
    due_at = models.DateTimeField(default=timezone.now, help_text="When a worker may take it.")

    class Meta:
        indexes = [
            models.Index(fields=["version"], name="trials_to_run", condition=models.Q(outcome=""))
        ]

    def __str__(self) -> str:
        return f"trial of {self.version}"
