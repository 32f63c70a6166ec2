from django.db import models

from registry.models.artifact import Version
from registry.models.withdrawal import LONGEST_REASON


class Deprecation(models.Model):
    """Its author's advice against a version, which can still be installed."""

    version = models.OneToOneField(
        Version, models.PROTECT, primary_key=True, related_name="deprecation"
    )
    message = models.CharField(max_length=LONGEST_REASON)

    def __str__(self) -> str:
        return f"deprecation of {self.version}"
