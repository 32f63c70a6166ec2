"""A command's login: tokens that last an hour, renewed by a refresh token that rotates."""

import secrets
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from accounts import events
from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.models import Login, User
from accounts.permissions import Caller, require_in_good_standing, require_whole_account
from accounts.tokens import digest_of, mint, new_secret
from conformance.errors import Code, Refusal

LOGIN_LIFE = timedelta(days=30)
ACCESS_LIFE = timedelta(hours=1)
# If the previous refresh token is used again within this time, two commands raced to refresh.
# Any other reuse means that the token was copied.
RACE_WINDOW = timedelta(minutes=2)
# A login's refresh tokens all start alike, so that a spent one is known however old it is.
_FAMILY_LENGTH = len(new_secret("refresh_"))


@dataclass(frozen=True)
class LoginTokens:
    login: Login
    access_token: str
    refresh_token: str
    expires_in: int


def begin_login(user: User, client_name: str) -> LoginTokens:
    """Call inside `exclusive_write`."""
    family = new_secret("refresh_")
    expires_at = timezone.now() + _life()
    login = Login(user=user, client_name=client_name, expires_at=expires_at)
    login.family_digest = digest_of(family)
    tokens = _rotate(login, family)
    events.LOGIN_BEGIN.announce(user, tokens.login, account=user)
    return tokens


def refresh_login(refresh_token: str) -> LoginTokens:
    with exclusive_write():
        login = _by_refresh_token(refresh_token)
        if login and login.refresh_digest == digest_of(refresh_token):
            require_in_good_standing(login.user, None)
            return _rotate(login, refresh_token[:_FAMILY_LENGTH])
        if login and not _lost_a_race(login, refresh_token):
            end_login(login, None, reason="a spent refresh token was used again")
    raise Refusal(Code.UNAUTHORIZED, "this refresh token is spent, or its login has ended")


def log_out(caller: Caller, refresh_token: str) -> bool:
    """Ends the login that either credential belongs to, and says whether there was one."""
    login = None
    if refresh_token:
        login = _by_refresh_token(refresh_token)
    elif caller.token and caller.token.stands_for_its_login:
        login = caller.token.login
    if login:
        end_login(login, login.user)
    return login is not None


def logins_of(caller: Caller) -> QuerySet[Login]:
    return live_logins().filter(user=require_whole_account(caller)).order_by("created_at")


def end_own_login(caller: Caller, login_id: UUID) -> Login:
    with authorised_write(caller, logins_of) as logins:
        login = logins.filter(pk=login_id).first()
        if login is None:
            raise Refusal(Code.NOT_FOUND, "you have no such login")
        end_login(login, caller.account)
    return login


def end_login(login: Login, actor: User | None, **detail: Any) -> bool:
    now = timezone.now()
    with exclusive_write():
        if changed := live_logins().filter(pk=login.pk).update(revoked_at=now):
            login.tokens.filter(revoked_at=None).update(revoked_at=now)
            events.LOGIN_END.announce(
                actor, login, account=login.user, user=login.user.username, **detail
            )
    return bool(changed)


def end_all_logins(user: User, reason: str) -> None:
    for login in live_logins().filter(user=user):
        end_login(login, user, reason=reason)


def live_logins() -> QuerySet[Login]:
    now = timezone.now()
    return Login.objects.filter(revoked_at=None, expires_at__gt=now, created_at__gt=now - _life())


def _life() -> timedelta:
    return min(LOGIN_LIFE, settings.GGUI_TOKEN_MAX_AGE or LOGIN_LIFE)


def _by_refresh_token(secret: str) -> Login | None:
    return live_logins().filter(family_digest=digest_of(secret[:_FAMILY_LENGTH])).first()


def _lost_a_race(login: Login, spent: str) -> bool:
    is_recent = timezone.now() - login.refreshed_at <= RACE_WINDOW
    return is_recent and login.previous_digest == digest_of(spent)


def _rotate(login: Login, family: str) -> LoginTokens:
    """Earlier access tokens live out their hour, since another command may be using one."""
    now = timezone.now()
    refresh_token = family + secrets.token_hex(16)
    login.previous_digest = login.refresh_digest
    login.refresh_digest = digest_of(refresh_token)
    login.refreshed_at = now
    login.save()
    expires_at = min(now + ACCESS_LIFE, login.expires_at)
    _, access_token = mint(login.user, login.client_name, login=login, expires_at=expires_at)
    return LoginTokens(login, access_token, refresh_token, int((expires_at - now).total_seconds()))
