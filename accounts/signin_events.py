"""Puts what happens in django-allauth's own pages into the journal."""

import time
from collections.abc import Callable
from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa
from allauth.socialaccount import signals as social
from django.http import HttpRequest
from django.utils import timezone

from accounts.database.changes import announce, exclusive_write
from accounts.logins import end_all_logins
from accounts.models import User
from accounts.signin import PROVIDER_KEY

ACTIONS = {
    account.user_signed_up: "user.create",
    account.password_set: "password.set",
    account.password_changed: "password.change",
    account.password_reset: "password.reset",
    account.email_added: "email.add",
    account.email_confirmed: "email.verify",
    account.email_changed: "email.change",
    account.email_removed: "email.remove",
    mfa.authenticator_added: "two_factor.add",
    mfa.authenticator_removed: "two_factor.remove",
    mfa.authenticator_reset: "two_factor.reset",
    social.social_account_added: "sso.connect",
    social.social_account_removed: "sso.disconnect",
}


def connect() -> None:
    for signal, action in ACTIONS.items():
        signal.connect(_recorder(action), weak=False)
    account.password_reset.connect(_end_logins)
    account.user_logged_in.connect(_note_provider)


def _recorder(action: str) -> Callable[..., None]:
    def record(**event: Any) -> None:
        holders = (event.get(name) for name in ("email_address", "sociallogin", "socialaccount"))
        user = event.get("user") or next(holder.user for holder in holders if holder)
        with exclusive_write():
            announce(action, user, user)

    return record


def _end_logins(user: User, **event: Any) -> None:
    end_all_logins(user, "the password was reset")  # whoever had the old one may have logged in


def _note_provider(request: HttpRequest, user: User, **event: Any) -> None:
    if event.get("sociallogin"):
        request.session[PROVIDER_KEY] = time.time()
        User.objects.filter(pk=user.pk).update(provider_seen_at=timezone.now())
