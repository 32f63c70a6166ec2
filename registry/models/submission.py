import json
import uuid

from django.db import models
from django.utils import timezone

from accounts.models import Token, User
from conformance.jsontext import JsonObject
from registry.models.artifact import Version


class Status(models.TextChoices):
    PENDING = "pending"
    CHECKING = "checking"
    PUBLISHED = "published"
    REJECTED = "rejected"
    CHECKED = "checked"  # how a dry run ends, whether or not it passed


UNFINISHED = (Status.PENDING, Status.CHECKING)


class Submission(models.Model):
    """An upload on its way to a verdict. The row holds all state; the broker only wakes workers."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    sender = models.ForeignKey(User, models.PROTECT, related_name="submissions")
    token = models.ForeignKey(Token, models.PROTECT, null=True, related_name="submissions")
    is_private = models.BooleanField(default=False)
    label = models.CharField(max_length=400, help_text="@scope/name@version")
    dry_run = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    status = models.CharField(max_length=16, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(null=True, help_text="When the sweep steps in, if unfinished.")
    finished_at = models.DateTimeField(null=True, blank=True)
    version = models.ForeignKey(Version, models.PROTECT, null=True, related_name="+")
    error_code = models.CharField(max_length=40, blank=True)
    last_fault = models.TextField(blank=True, help_text="What went wrong on our side.")
    outcome_text = models.TextField(default="{}", help_text="The error, report or warnings.")

    files = models.JSONField(default=dict, help_text="The SHA-256 of each upload, by name.")
    documents_text = models.TextField(blank=True, help_text="The manifest and the signatures.")

    class Meta:
        indexes = [
            models.Index(fields=["status", "due_at"], name="submissions_by_status"),
            models.Index(fields=["created_at"], name="submissions_by_age"),
        ]

    def __str__(self) -> str:
        return self.label

    @property
    def scope_name(self) -> str:
        return self.label.partition("/")[0]

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def outcome(self) -> JsonObject:
        outcome: JsonObject = json.loads(self.outcome_text)
        return outcome
