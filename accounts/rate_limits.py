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
def _count_if_open(key: str, now: datetime, most: int) -> Change:
    window = RateWindow.objects.filter(key=key, ends_at__gt=now, count__lt=most)
    return window, {"count": F("count") + 1}


def spend(action: str, who: object) -> None:
    """Count one use of an action in `settings.GGUI_RATES`, or raise RateLimited."""
    if action not in settings.GGUI_RATES:
        return
    most, seconds = settings.GGUI_RATES[action]
    key, now = f"{action}:{who}", timezone.now()
    if _count_if_open(key, now, most):
        return
    window = RateWindow.objects.filter(key=key)
    ends_at = now + timedelta(seconds=seconds)
    RateWindow.objects.bulk_create([RateWindow(key=key, ends_at=ends_at)], ignore_conflicts=True)
    # One that ends too far off was opened before the clock was set back.
    window.exclude(ends_at__gt=now, ends_at__lt=ends_at + timedelta(seconds=30)).update(
        count=0, ends_at=ends_at
    )
    if not _count_if_open(key, now, most):
        raise RateLimited(max(math.ceil((window.get().ends_at - now).total_seconds()), 1))


def network_of(address: str) -> str:
    """One IPv6 user has a whole /64."""
    with suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        return str(parsed.ipv4_mapped or ipaddress.ip_network((parsed, 64), strict=False))
    return address[:64]
