"""RFC 8628: a command shows a code, and its user approves that code in a browser."""

import re
import secrets
from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from accounts import events, rate_limits
from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.logins import LoginTokens, begin_login
from accounts.models import DeviceRequest, User
from accounts.permissions import Caller, require_whole_account
from accounts.tokens import digest_of, new_secret
from conformance.errors import Code, Refusal

CODE_LIFE = timedelta(minutes=10)
POLL_SECONDS = 2
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"  # no vowels, so no words


def start(client_name: str, address: str) -> tuple[DeviceRequest, str]:
    """The request, and the secret that the command polls with."""
    rate_limits.spend("device", rate_limits.network_of(address))
    secret = new_secret("device_")
    request = DeviceRequest.objects.create(
        digest=digest_of(secret),
        user_code=_hyphenated("".join(secrets.choice(_LETTERS) for _ in range(8))),
        client_name=client_name,
        address=address[:64],
        expires_at=timezone.now() + CODE_LIFE,
    )
    return request, secret


def find_waiting(user: User, typed_code: str) -> DeviceRequest:
    rate_limits.spend("approval", user.pk)  # the code is short enough to guess at
    code = _hyphenated(re.sub("[^A-Z]", "", typed_code.upper()))
    if request := _live().filter(user_code=code, decided_by=None).first():
        return request
    raise Refusal(Code.NOT_FOUND, "that code is wrong, used or expired; run `ggui login` again")


def decide(user: User, request: DeviceRequest, *, approved: bool) -> None:
    with authorised_write(Caller(user), require_whole_account):
        undecided = _live().filter(pk=request.pk, decided_by=None)
        if undecided.update(decided_by=user, approved=approved):
            event = events.LOGIN_APPROVE if approved else events.LOGIN_DENY
            event.announce(user, request.client_name, account=user)


def poll(secret: str) -> LoginTokens:
    matching = _live().filter(digest=digest_of(secret))
    request, now = matching.first(), timezone.now()
    if request and request.decided_by is None:
        matching.update(polled_at=now)
        # Half the interval, to forgive a client whose previous request was slow to arrive.
        if request.polled_at and (now - request.polled_at).total_seconds() < POLL_SECONDS / 2:
            raise Refusal(Code.SLOW_DOWN, f"poll once every {POLL_SECONDS} seconds")
        raise Refusal(Code.AUTHORIZATION_PENDING, "the code has not been approved yet")
    if request and request.decided_by:
        with exclusive_write():
            request.decided_by.refresh_from_db()
            if not (request.approved and request.decided_by.is_active):
                raise Refusal(Code.ACCESS_DENIED, "the login was denied")
            deleted, _ = matching.delete()
            if deleted:
                return begin_login(request.decided_by, request.client_name)
    raise Refusal(Code.EXPIRED_TOKEN, "the code has expired or been used; log in again")


def _live() -> QuerySet[DeviceRequest]:
    return DeviceRequest.objects.filter(expires_at__gt=timezone.now())


def _hyphenated(letters: str) -> str:
    return f"{letters[:4]}-{letters[4:]}"
