"""The ways into a scope, besides being added by name."""

from django.db import models
from django.utils import timezone

from accounts.models.scope import Role, Scope
from accounts.models.user import User

EVERYONE = ""  # in place of a group's name
LONGEST_GROUP = 255


class ProviderGroup(models.Model):
    """A group that the sign-in provider put a person in, when they last signed in there."""

    user = models.ForeignKey(User, models.CASCADE, related_name="provider_groups")
    name = models.CharField(max_length=LONGEST_GROUP, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "name"], name="in_a_group_once")]

    def __str__(self) -> str:
        return self.name


class GroupRole(models.Model):
    """A role for all the people in one of the provider's groups, or for every account."""

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="group_roles")
    group = models.CharField(max_length=LONGEST_GROUP, blank=True, db_index=True)
    role = models.CharField(max_length=16, choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["scope", "group"], name="one_role_a_group")]

    def __str__(self) -> str:
        return "everyone" if self.is_for_everyone else f"the group {self.group}"

    @property
    def is_for_everyone(self) -> bool:
        return self.group == EVERYONE


class Delivery(models.TextChoices):
    """What became of a mail."""

    SENT = "sent"
    FAILED = "failed"
    LOGGED = "logged"  # no mail server is set, so it is only in the server's log


class ScopeInvitation(models.Model):
    """A role that waits for whoever has an address. Unlike an `Invitation`, it makes no account."""

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="invitations")
    email = models.EmailField(db_index=True)
    role = models.CharField(max_length=16, choices=Role)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    invited_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    delivery = models.CharField(max_length=16, choices=Delivery, default=Delivery.FAILED)
    expires_at = models.DateTimeField()
    # An owner has since set or removed that person's role by name. It stays listed, or the owner
    # would learn whose address it is.
    is_overruled = models.BooleanField(default=False)
    accepted_by = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["scope", "email"], name="invited_once")]

    def __str__(self) -> str:
        return self.email


class AccessRequest(models.Model):
    """Someone asks a scope's owners for a role. It is deleted once they have decided."""

    scope = models.ForeignKey(Scope, models.CASCADE, related_name="access_requests")
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    wanted = models.CharField(max_length=200, help_text="The page that they could not open.")
    note = models.CharField(max_length=500, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    mail_due_at = models.DateTimeField(
        null=True, default=timezone.now, db_index=True, help_text="Empty once owners are mailed."
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["scope", "user"], name="asked_once")]

    def __str__(self) -> str:
        return f"{self.user} for {self.scope}"
