import uuid

from django.db import models
from django.utils import timezone

from accounts.models.user import User


class Login(models.Model):
    """One `ggui login`: a rotating refresh token, from which short-lived tokens are made."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    user = models.ForeignKey(User, models.CASCADE, related_name="logins")
    client_name = models.CharField(max_length=100)
    family_digest = models.CharField(max_length=64, unique=True, editable=False)
    refresh_digest = models.CharField(max_length=64, editable=False)
    previous_digest = models.CharField(max_length=64, editable=False)
    created_at = models.DateTimeField(default=timezone.now)
    refreshed_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.client_name


class DeviceRequest(models.Model):
    """A command that is waiting for its user to approve it in a browser."""

    digest = models.CharField(max_length=64, unique=True)
    user_code = models.CharField(max_length=9, unique=True)
    client_name = models.CharField(max_length=100)
    address = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    polled_at = models.DateTimeField(null=True)
    decided_by = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    approved = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.user_code
