from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from accounts.models import AuthorKey, DeviceRequest, RateWindow, SpentIdentityToken, Token


def clear_expired() -> None:
    long_past = timezone.now() - timedelta(hours=1)
    DeviceRequest.objects.filter(expires_at__lt=long_past).delete()
    RateWindow.objects.filter(ends_at__lt=long_past).delete()
    SpentIdentityToken.objects.filter(expires_at__lt=long_past).delete()
    Session.objects.filter(expire_date__lt=long_past).delete()
    # A job that comes back with its key registers it again.
    day_ago = timezone.now() - timedelta(days=1)
    AuthorKey.objects.filter(trusted_publisher__isnull=False, created_at__lt=day_ago).delete()
    # A login makes a token an hour. A submission keeps the one that sent it.
    Token.objects.filter(login__isnull=False, expires_at__lt=long_past, submissions=None).delete()
