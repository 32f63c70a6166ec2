import ipaddress
import math
from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import F
from django.utils import timezone

from accounts.database.prepared import Change, prepared_update
from accounts.models import RateWindow
from conformance.errors import Code, Refusal


class RateLimited(Refusal):
    def __init__(self, seconds: int) -> None:
        super().__init__(Code.RATE_LIMITED, f"too many requests; try again in {seconds} s")
        self.seconds = seconds


@prepared_update
def _count_if_open(key: str, now: datetime, limit: int) -> Change:
    window = RateWindow.objects.filter(key=key, ends_at__gt=now, count__lt=limit)
    return window, {"count": F("count") + 1}


def spend(action: str, who: object) -> None:
    """Count one use of an action in `settings.GGUI_RATES`, or raise RateLimited."""
    if action not in settings.GGUI_RATES:
        return
    limit, seconds = settings.GGUI_RATES[action]
    key, now = f"{action}:{who}", timezone.now()
    if _count_if_open(key, now, limit):
        return
    window = RateWindow.objects.filter(key=key)
    ends_at = now + timedelta(seconds=seconds)
    RateWindow.objects.bulk_create([RateWindow(key=key, ends_at=ends_at)], ignore_conflicts=True)
    # A window that ends too far ahead was opened before the clock was set back.
    latest_end = ends_at + timedelta(seconds=30)
    stale_window = window.exclude(ends_at__gt=now, ends_at__lt=latest_end)
    stale_window.update(count=0, ends_at=ends_at)
    if not _count_if_open(key, now, limit):
        seconds_left = (window.get().ends_at - now).total_seconds()
        raise RateLimited(max(math.ceil(seconds_left), 1))


def network_of(address: str) -> str:
    """One IPv6 user has a whole /64."""
    with suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        return str(parsed.ipv4_mapped or ipaddress.ip_network((parsed, 64), strict=False))
    return address[:64]
