"""Puts what happens in django-allauth's own pages into the journal."""

import time
from collections.abc import Callable
from typing import Any

from allauth.account import signals as account
from allauth.account.adapter import get_adapter
from allauth.mfa import signals as mfa
from allauth.socialaccount import signals as social
from django.contrib import messages
from django.http import HttpRequest
from django.utils import timezone

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.database.events import Event
from accounts.logins import end_all_logins, logins_of
from accounts.models import User
from accounts.permissions import Caller
from accounts.scope_invitations import accept_invitations
from accounts.signin import PROVIDER_KEY
from accounts.sso.adapter import person_of
from accounts.sso.identities import follow_provider, replace_groups
from accounts.tokens import tokens_of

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
    account.password_reset.connect(_lift_sign_in_limit)
    account.password_changed.connect(_say_what_stays_signed_in)
    account.user_logged_in.connect(_note_provider)
    account.user_logged_in.connect(_accept_invitations)
    account.email_confirmed.connect(_accept_invitations)
    social.social_account_added.connect(_follow_provider)
    social.social_account_removed.connect(_leave_groups)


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


def _lift_sign_in_limit(request: HttpRequest, user: User, **event: Any) -> None:
    get_adapter().forget_failed_sign_ins(request, user)


def _say_what_stays_signed_in(request: HttpRequest, user: User, **event: Any) -> None:
    logins = logins_of(Caller(user)).count()
    tokens = sum(not token.is_expired for token in tokens_of(Caller(user)))
    text = "Your other browsers are signed out."
    if logins or tokens:
        text += (
            f" Your logins of the ggui command ({logins}) and your tokens ({tokens}) still work."
            " If someone else knew the old password, end them under Logins and Tokens."
        )
    messages.info(request, text, fail_silently=True)


def _accept_invitations(request: HttpRequest, **event: Any) -> None:
    user = _user_in(event)
    for invitation in accept_invitations(user):
        if request.user == user:
            messages.success(request, f"{invitation.invited_by} added you to {invitation.scope}.")


def _follow_provider(sociallogin: Any = None, **event: Any) -> None:
    if sociallogin:
        follow_provider(sociallogin.user, person_of(sociallogin))


def _leave_groups(**event: Any) -> None:
    replace_groups(_user_in(event), [])
