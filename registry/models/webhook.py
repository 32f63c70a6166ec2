import uuid
from urllib.parse import urlsplit

from django.db import models
from django.utils import timezone

from accounts.models import Scope, User
from registry.models.journal import JournalEntry


class Webhook(models.Model):
    scope = models.ForeignKey(Scope, models.PROTECT, related_name="webhooks")
    url = models.CharField(max_length=2000)
    patterns = models.JSONField(default=list, help_text="Globs over events' names; empty for all.")
    secret = models.CharField(max_length=100)
    added_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    journal_seen = models.BigIntegerField(help_text="Entries up to here have their deliveries.")
    due_at = models.DateTimeField(default=timezone.now, help_text="When a worker may take it.")

    def __str__(self) -> str:
        """Its path is left out, since that is often a secret."""
        return str(urlsplit(self.url).netloc)


class WebhookDelivery(models.Model):
    class State(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        FAILED = "failed"  # only a test is given up

    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="deliveries")
    entry = models.ForeignKey(JournalEntry, models.PROTECT, null=True, related_name="+")
    message_id = models.UUIDField(default=uuid.uuid4)
    state = models.CharField(max_length=16, choices=State, default=State.PENDING)
    attempts = models.PositiveIntegerField(default=0)
    outcome = models.CharField(max_length=200, blank=True, help_text="Of the last attempt.")
    attempted_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        indexes = [models.Index(fields=["state", "webhook"], name="deliveries_by_state")]

    def __str__(self) -> str:
        return f"{self.event} to {self.webhook}"

    @property
    def event(self) -> str:
        return self.entry.action if self.entry else "webhook.test"
