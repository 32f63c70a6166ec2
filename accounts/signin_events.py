"""Puts what happens in django-allauth's own pages into the journal."""

import time
from collections.abc import Callable
from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa
from allauth.socialaccount import signals as social
from django.http import HttpRequest
from django.utils import timezone

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.database.events import Event
from accounts.logins import end_all_logins
from accounts.models import User
from accounts.signin import PROVIDER_KEY

_EVENTS = {
    account.user_signed_up: events.USER_CREATE,
    account.password_set: events.PASSWORD_SET,
    account.password_changed: events.PASSWORD_CHANGE,
    account.password_reset: events.PASSWORD_RESET,
    account.email_added: events.EMAIL_ADD,
    account.email_confirmed: events.EMAIL_VERIFY,
    account.email_changed: events.EMAIL_CHANGE,
    account.email_removed: events.EMAIL_REMOVE,
    mfa.authenticator_added: events.TWO_FACTOR_ADD,
    mfa.authenticator_removed: events.TWO_FACTOR_REMOVE,
    mfa.authenticator_reset: events.TWO_FACTOR_RESET,
    social.social_account_added: events.SSO_CONNECT,
    social.social_account_removed: events.SSO_DISCONNECT,
}
ACTIONS = {signal: event.name for signal, event in _EVENTS.items()}


def connect() -> None:
    for signal, event in _EVENTS.items():
        signal.connect(_recorder(event), weak=False)
    account.password_reset.connect(_end_logins)
    account.user_logged_in.connect(_note_provider)


def _recorder(event: Event) -> Callable[..., None]:
    def record(**signal_arguments: Any) -> None:
        user = _user_in(signal_arguments)
        with exclusive_write():
            event.announce(user, account=user)

    return record


def _user_in(signal_arguments: dict[str, Any]) -> Any:
    """Some of allauth's signals name the user, and the others something that has one."""
    if user := signal_arguments.get("user"):
        return user
    for name in ("email_address", "sociallogin", "socialaccount"):
        if holder := signal_arguments.get(name):
            return holder.user
    raise LookupError("the signal names no user")


def _end_logins(user: User, **event: Any) -> None:
    end_all_logins(user, "the password was reset")  # whoever had the old one may have logged in


def _note_provider(request: HttpRequest, user: User, **event: Any) -> None:
    if event.get("sociallogin"):
        request.session[PROVIDER_KEY] = time.time()
        User.objects.filter(pk=user.pk).update(provider_seen_at=timezone.now())
