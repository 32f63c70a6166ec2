from django.db import models
from django.utils import timezone

from accounts.models.trusted_publisher import TrustedPublisher
from accounts.models.user import User


class AuthorKey(models.Model):
    """An Ed25519 public key that an account signs with. Versions keep their own copy."""

    user = models.ForeignKey(User, models.CASCADE, related_name="author_keys")
    key_id = models.CharField(max_length=16)
    public_key = models.CharField(max_length=44)
    label = models.CharField(max_length=100, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    revoked_at = models.DateTimeField(null=True, blank=True)
    is_barred = models.BooleanField(default=False)
    trusted_publisher = models.ForeignKey(
        TrustedPublisher,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="keys",
        help_text="A CI job's key signs only for the jobs of that workflow.",
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["user", "key_id"],
                condition=models.Q(revoked_at=None),
                name="one_live_key_an_id",
            )
        ]

    def __str__(self) -> str:
        return self.key_id
