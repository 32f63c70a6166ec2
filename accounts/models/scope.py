from django.db import models
from django.utils import timezone

from accounts.models.user import User


class Scope(models.Model):
    """A namespace and the team behind it. A name with no row is free to claim."""

    name = models.CharField(max_length=65, unique=True, help_text="With its @.")
    verified_domain = models.CharField(max_length=253, blank=True)
    upstream = models.CharField(
        max_length=500, blank=True, help_text="The registry that it mirrors."
    )
    is_private_only = models.BooleanField(default=False, help_text="It takes nothing public.")
    browser_publishing = models.BooleanField(
        null=True, blank=True, help_text="An owner's choice. Without one, its signers decide."
    )
    quota_mb = models.PositiveIntegerField(
        null=True, blank=True, help_text="Empty for the registry's own; 0 for no limit."
    )
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name


class Role(models.TextChoices):
    OWNER = "owner"
    PUBLISHER = "publisher"
    READER = "reader"

    def covers(self, other: str) -> bool:
        """Each role may do all that those after it may."""
        return Role.values.index(self) <= Role.values.index(other)


class Membership(models.Model):
    """A role that was given to one person by name. `accounts.roles` adds those of groups."""

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=16, choices=Role)
    has_consented = models.BooleanField(
        default=False, db_default=False, help_text="They came by invitation or by request."
    )
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "scope"], name="one_role_a_scope")]

    def __str__(self) -> str:
        return f"{self.user} in {self.scope}"
