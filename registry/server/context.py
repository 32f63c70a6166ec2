from django.conf import settings
from django.http import HttpRequest


def site(request: HttpRequest) -> dict[str, object]:
    return {
        "site_name": settings.GGUI_SITE_NAME,
        "public_url": settings.GGUI_PUBLIC_URL,
        "signup_is_open": settings.GGUI_SIGNUP == "open" and not settings.GGUI_SSO_ONLY,
        "sso_only": settings.GGUI_SSO_ONLY,
    }
