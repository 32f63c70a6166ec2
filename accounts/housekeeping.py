from datetime import timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from accounts.models import DeviceRequest, RateWindow, SpentIdentityToken, Token


def clear_expired() -> None:
    long_past = timezone.now() - timedelta(hours=1)
    DeviceRequest.objects.filter(expires_at__lt=long_past).delete()
    RateWindow.objects.filter(ends_at__lt=long_past).delete()
    SpentIdentityToken.objects.filter(expires_at__lt=long_past).delete()
    Session.objects.filter(expire_date__lt=long_past).delete()
    # A login makes a token an hour. A submission keeps the one that sent it.
    Token.objects.filter(login__isnull=False, expires_at__lt=long_past, submissions=None).delete()
