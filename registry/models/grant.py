from django.db import models
from django.utils import timezone

from accounts.models import Token, User
from registry.models.artifact import Version


class Grant(models.Model):
    """Lets a browser, which can send no token, load the files of one private version."""

    version = models.ForeignKey(Version, models.PROTECT, related_name="grants")
    created_by = models.ForeignKey(User, models.PROTECT, related_name="grants")
    token = models.ForeignKey(
        Token, models.PROTECT, null=True, related_name="grants", help_text="Revoking it ends this."
    )
    digest = models.CharField(max_length=64, unique=True, editable=False)
    label = models.CharField(max_length=100, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    revoked_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"grant {self.pk} to {self.version}"
