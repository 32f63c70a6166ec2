from django.db import models
from django.utils import timezone

from accounts.models.scope import Scope


class AllowedSigner(models.Model):
    """A sigstore identity on a scope's list. Once a scope has a list, no one else may sign."""

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="allowed_signers")
    identity = models.CharField(max_length=500)
    issuer = models.CharField(max_length=500, blank=True, help_text="Empty means any.")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["scope", "identity", "issuer"], name="one_signer_once")
        ]

    def __str__(self) -> str:
        return f"{self.identity} ({self.issuer})" if self.issuer else self.identity
