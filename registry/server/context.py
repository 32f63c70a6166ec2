import re
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest


def site(request: HttpRequest) -> dict[str, object]:
    return {
        "site_name": settings.GGUI_SITE_NAME,
        "public_url": settings.GGUI_PUBLIC_URL,
        "signup_is_open": settings.GGUI_SIGNUP == "open" and not settings.GGUI_SSO_ONLY,
        "sso_only": settings.GGUI_SSO_ONLY,
        "passkeys_work": _passkeys_work(settings.GGUI_PUBLIC_URL),
    }


def _passkeys_work(url: str) -> bool:
    """A browser makes one only for a domain name, over HTTPS or on localhost."""
    host = urlsplit(url).hostname or ""
    is_a_name = not re.fullmatch("[0-9.]+|.*:.*", host)
    return is_a_name and (url.startswith("https:") or f".{host}".endswith(".localhost"))
