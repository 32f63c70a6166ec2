import json
import uuid

from django.db import models
from django.utils import timezone

from accounts.models import Scope
from conformance.jsontext import JsonObject
from registry.models.artifact import Artifact, Version


class Hold(models.TextChoices):
    """Which versions wait for an owner, where versions are held back."""

    ALL = "all"
    RISKY = "risky"


class Marketplace(models.Model):
    name = models.CharField(max_length=64, db_index=True)
    scope = models.ForeignKey(Scope, models.PROTECT, related_name="marketplaces")
    # It never changes, since a private marketplace's history holds private files.
    is_private = models.BooleanField(default=False)
    description = models.CharField(max_length=280, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    journal_seen = models.BigIntegerField(default=0, help_text="Revisions reflect it up to here.")
    # Earlier releases write only `journal_seen`, so a difference shows that one has revised it.
    journal_checked = models.BigIntegerField(default=-1, db_default=-1)
    stamp = models.CharField(
        max_length=32,
        blank=True,
        default="",
        db_default="",
        help_text="Random, and new whenever it is revised. A git cache is current if it has this.",
    )
    options_text = models.TextField(
        default="{}", help_text="Further keys of Claude Code's manifest."
    )
    removes_deleted = models.BooleanField(
        default=False, db_default=False, help_text="Clients uninstall what leaves its list."
    )
    needs_review = models.BooleanField(default=False)
    hold = models.CharField(max_length=16, choices=Hold, default=Hold.ALL, db_default=Hold.ALL)
    min_age_seconds = models.PositiveIntegerField(default=0)
    history_from = models.BigIntegerField(default=0, help_text="The revision of its last reset.")
    # Its revisions cannot be deleted, so neither can its row.
    deleted_at = models.DateTimeField(null=True, blank=True)
    held_name = models.CharField(
        max_length=64, blank=True, help_text="Once deleted: kept for its scope."
    )

    is_stale = False  # a reader found that it could not be brought up to date

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["name"], condition=models.Q(deleted_at=None), name="one_marketplace_a_name"
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} (deleted)" if self.is_deleted else self.name

    @property
    def is_deleted(self) -> bool:
        return self.deleted_at is not None

    @property
    def was_revised_by_an_earlier_release(self) -> bool:
        return self.journal_checked != self.journal_seen

    @property
    def holds_back(self) -> bool:
        return self.needs_review or self.min_age_seconds > 0

    @property
    def holds_only_the_risky(self) -> bool:
        return self.holds_back and self.hold == Hold.RISKY

    @property
    def history(self) -> "models.QuerySet[Revision]":
        return self.revisions.filter(pk__gte=self.history_from).order_by("pk")

    @property
    def options(self) -> JsonObject:
        return dict(json.loads(self.options_text))


class MarketplaceEntry(models.Model):
    marketplace = models.ForeignKey(Marketplace, models.CASCADE, related_name="entries")
    artifact = models.ForeignKey(Artifact, models.PROTECT, related_name="marketplace_entries")
    pinned = models.CharField(max_length=255, blank=True, help_text="Empty to follow the latest.")
    source = models.CharField(
        max_length=400,
        blank=True,
        default="",
        db_default="",
        help_text="The import that brought it.",
    )
    is_on_by_default = models.BooleanField(
        null=True, blank=True, help_text="An owner's choice. Without one, the plugin decides."
    )

    # As of the last revision, so read them through `registry.marketplaces.entries`.
    # All are empty while no version can be served.
    served = models.ForeignKey(Version, models.PROTECT, null=True, related_name="+")
    native_name = models.CharField(max_length=200, blank=True)
    record_text = models.TextField(blank=True)

    class Meta:
        verbose_name_plural = "marketplace entries"
        constraints = [
            models.UniqueConstraint(
                fields=["marketplace", "artifact"], name="one_entry_an_artifact"
            )
        ]

    def __str__(self) -> str:
        return f"{self.artifact} in {self.marketplace}"


class Revision(models.Model):
    """One commit of a marketplace, from which any host builds the same one. It never changes."""

    marketplace = models.ForeignKey(Marketplace, models.PROTECT, related_name="revisions")
    key = models.UUIDField(
        default=uuid.uuid4, help_text="Tells it apart from a lost one of its id."
    )
    created_at = models.DateTimeField(default=timezone.now)
    header_text = models.TextField()
    changes_text = models.TextField(help_text="Each changed artifact's record, or null if it left.")

    def __str__(self) -> str:
        return f"revision {self.pk} of {self.marketplace}"
