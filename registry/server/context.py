import re
from functools import partial
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest

from accounts.models import User
from accounts.permissions import is_closed
from accounts.standing import anyone_may_sign_up, passwords_may_sign_up
from registry.backends.request_log import request_id
from registry.marketplaces.queue import own_queue_length
from registry.server.admission import interrupted_page


def site(request: HttpRequest) -> dict[str, object]:
    return {
        "site_name": settings.GGUI_SITE_NAME,
        "public_url": settings.GGUI_PUBLIC_URL,
        "signup_is_open": passwords_may_sign_up(),
        "provider_makes_accounts": bool(settings.GGUI_SSO_ORIGIN) and anyone_may_sign_up(),
        "admins_make_scopes": settings.GGUI_SCOPE_CREATION == "admins",
        "is_closed": is_closed(),
        "request_id": request_id.get(),
        "interrupted_page": partial(interrupted_page, request),
        "queue_length": partial(_queue_length, request),
        "sso_only": settings.GGUI_SSO_ONLY,
        "passkeys_work": _passkeys_work(settings.GGUI_PUBLIC_URL),
    }


def _queue_length(request: HttpRequest) -> int | None:
    user = getattr(request, "user", None)  # an error page may come before the middleware
    return own_queue_length(user) if isinstance(user, User) else None


def _passkeys_work(url: str) -> bool:
    """A browser makes one only for a domain name, over HTTPS or on localhost."""
    host = urlsplit(url).hostname or ""
    is_a_name = not re.fullmatch("[0-9.]+|.*:.*", host)
    return is_a_name and (url.startswith("https:") or f".{host}".endswith(".localhost"))
