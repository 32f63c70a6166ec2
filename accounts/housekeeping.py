from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from accounts.models import (
    AuthorKey,
    DeviceRequest,
    LapseNotice,
    RateWindow,
    ScopeInvitation,
    SpentIdentityToken,
    Token,
)


def clear_expired() -> None:
    hour_ago = timezone.now() - timedelta(hours=1)
    DeviceRequest.objects.filter(expires_at__lt=hour_ago).delete()
    RateWindow.objects.filter(ends_at__lt=hour_ago).delete()
    SpentIdentityToken.objects.filter(expires_at__lt=hour_ago).delete()
    ScopeInvitation.objects.filter(expires_at__lt=hour_ago).delete()
    LapseNotice.objects.filter(ends_at__lt=hour_ago).delete()
    Session.objects.filter(expire_date__lt=hour_ago).delete()
    # A job that comes back with its key registers it again.
    day_ago = timezone.now() - timedelta(days=1)
    AuthorKey.objects.filter(trusted_publisher__isnull=False, created_at__lt=day_ago).delete()
    # A login makes a new token every hour. A token that sent a submission is kept.
    Token.objects.filter(login__isnull=False, expires_at__lt=hour_ago, submissions=None).delete()
