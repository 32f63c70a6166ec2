"""What the operator can require of people: a recent single sign-on, and a second factor."""

from datetime import datetime

from django.conf import settings
from django.db.models.functions import Lower
from django.utils import timezone

from accounts.models import User


def is_password_admin(user: User) -> bool:
    """An admin who can still sign in while the provider is down."""
    return user.is_staff and user.username.lower() in settings.GGUI_PASSWORD_ADMINS


def unknown_password_admins() -> list[str]:
    admins = User.objects.filter(is_staff=True).values_list(Lower("username"), flat=True)
    return [name for name in settings.GGUI_PASSWORD_ADMINS if name not in admins]


def may_use_password(user: User) -> bool:
    return not settings.GGUI_SSO_ONLY or is_password_admin(user)


def vouched_until(user: User) -> datetime | None:
    """When they must next sign in at the provider. None if they never have to."""
    is_ci_account = user.provider_seen_at is None and not user.has_usable_password()
    if not settings.GGUI_SSO_MAX_AGE or is_ci_account or is_password_admin(user):
        return None
    if user.provider_seen_at is None:
        return user.date_joined
    return user.provider_seen_at + settings.GGUI_SSO_MAX_AGE


def has_lapsed(user: User) -> bool:
    deadline = vouched_until(user)
    return deadline is not None and deadline <= timezone.now()


def needs_second_factor(user: User) -> bool:
    required_of = settings.GGUI_REQUIRE_2FA
    return required_of == "all" or (required_of == "admins" and user.is_staff)


def lacks_second_factor(user: User) -> bool:
    if not needs_second_factor(user):
        return False
    factors = user.authenticator_set.exclude(type="recovery_codes")  # type: ignore[attr-defined]
    return not factors.exists()


def passwords_may_sign_up() -> bool:
    return settings.GGUI_SIGNUP == "open" and not settings.GGUI_SSO_ONLY


def anyone_may_sign_up() -> bool:
    """Whether there is a way to an account that needs no admin."""
    return "open" in (settings.GGUI_SIGNUP, settings.GGUI_SSO_SIGNUP)


def may_sign_up_as(address: str) -> bool:
    domains = settings.GGUI_SSO_DOMAINS
    if passwords_may_sign_up():
        return True
    return anyone_may_sign_up() and (not domains or address.rpartition("@")[2] in domains)
