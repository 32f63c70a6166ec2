from django.db import models
from django.utils import timezone

from accounts.models.scope import Scope
from accounts.models.user import User


class Provider(models.TextChoices):
    GITHUB = "github", "GitHub Actions"
    GITLAB = "gitlab", "GitLab CI"


class TrustedPublisher(models.Model):
    """A CI workflow that may publish to a scope, in the name of the owner who added it."""

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="trusted_publishers")
    provider = models.CharField(max_length=16, choices=Provider)
    repository = models.CharField(max_length=255)
    workflow = models.CharField(max_length=255)
    environment = models.CharField(max_length=255, blank=True)
    # A name can pass to someone else; the id cannot.
    owner_id = models.CharField(
        max_length=40, blank=True, help_text="Pinned at first use if empty."
    )
    needs_protected_ref = models.BooleanField(default=False)
    created_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.get_provider_display()} {self.repository} {self.workflow}"


class SpentIdentityToken(models.Model):
    """A CI token that has been traded in, kept until it expires so that it cannot be replayed."""

    digest = models.CharField(max_length=64, primary_key=True)
    address = models.CharField(max_length=64, blank=True, help_text="Whence it may come again.")
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.digest
