from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.utils import timezone

from accounts.models.login import Login
from accounts.models.trusted_publisher import TrustedPublisher
from accounts.models.user import User


class Access(models.TextChoices):
    """What a token may do. Each level includes the ones before it."""

    READ = "read"
    PUBLISH = "publish"
    FULL = "full"

    def covers(self, other: "Access") -> bool:
        return Access.values.index(self) >= Access.values.index(other)


class Token(models.Model):
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField(max_length=16, help_text="How the token begins.")
    access = models.CharField(max_length=16, choices=Access, default=Access.FULL)
    scope_names = models.JSONField(default=list, blank=True, help_text="Empty means all scopes.")
    login = models.ForeignKey(Login, models.CASCADE, null=True, blank=True, related_name="tokens")
    trusted_publisher = models.ForeignKey(
        TrustedPublisher, models.SET_NULL, null=True, blank=True, related_name="tokens"
    )
    parent = models.ForeignKey(
        "self",
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        help_text="For a read token that was made for git: the token that it ends with.",
    )
    is_of_a_pull_request = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)
    last_used_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"{self.name} ({self.hint}…)"

    @property
    def ends_at(self) -> datetime | None:
        """The operator's limit holds for tokens from before it was set, too."""
        max_age: timedelta | None = settings.GGUI_TOKEN_MAX_AGE
        if not max_age:
            return self.expires_at
        limit = self.created_at + max_age
        return min(self.expires_at, limit) if self.expires_at else limit

    @property
    def stands_for_its_login(self) -> bool:
        """A login's read token, which git gets, does not."""
        return self.login_id is not None and self.access == Access.FULL

    @property
    def is_expired(self) -> bool:
        ends_at = self.ends_at
        return ends_at is not None and ends_at <= timezone.now()


class LapseNotice(models.Model):
    """Someone has been told that a credential of theirs is about to lapse."""

    subject = models.CharField(max_length=100)
    ends_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "ends_at"], name="one_notice")]

    def __str__(self) -> str:
        return self.subject
