from django.db import models
from django.utils import timezone

from conformance.marketplaces.powers.inspection import FORMAT, Inspection
from registry.models.artifact import Version


class StoredInspection(models.Model):
    """The powers and flags of a version that is a folder."""

    version = models.OneToOneField(
        Version, models.PROTECT, primary_key=True, related_name="inspection"
    )
    format = models.PositiveSmallIntegerField(
        default=0, db_index=True, help_text="A worker reads it again if this is an earlier one."
    )
    text = models.TextField(blank=True)
    is_off_by_default = models.BooleanField(default=False)
    due_at = models.DateTimeField(default=timezone.now, help_text="When a worker may take it.")

    def __str__(self) -> str:
        return f"inspection of {self.version}"

    @classmethod
    def of(cls, version: Version, inspection: Inspection) -> "StoredInspection":
        text, is_off = inspection.as_text(), inspection.is_off_by_default
        return cls(version=version, format=FORMAT, text=text, is_off_by_default=is_off)


class Recurrence(models.Model):
    """A version has every file that an earlier one brought, which was quarantined or rejected."""

    version = models.ForeignKey(Version, models.PROTECT, related_name="recurrences")
    original = models.ForeignKey(Version, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["version", "original"], name="recurs_once")]

    def __str__(self) -> str:
        return f"{self.version} repeats {self.original}"
