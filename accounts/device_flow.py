"""RFC 8628: a command shows a code, and its user approves that code in a browser."""

import re
import secrets
from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from accounts import rate_limits
from accounts.database.changes import announce, exclusive_write
from accounts.logins import LoginTokens, begin_login
from accounts.models import DeviceRequest, User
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
        user_code=_spelt("".join(secrets.choice(_LETTERS) for _ in range(8))),
        client_name=client_name,
        address=address[:64],
        expires_at=timezone.now() + CODE_LIFE,
    )
    return request, secret


def find_waiting(user: User, typed_code: str) -> DeviceRequest:
    rate_limits.spend("approval", user.pk)  # the code is short enough to guess at
    code = _spelt(re.sub("[^A-Z]", "", typed_code.upper()))
    if request := _live().filter(user_code=code, decided_by=None).first():
        return request
    raise Refusal(Code.NOT_FOUND, "that code is wrong, used or expired; run `ggui login` again")


def decide(user: User, request: DeviceRequest, *, approved: bool) -> None:
    with exclusive_write():
        if (
            _live()
            .filter(pk=request.pk, decided_by=None)
            .update(decided_by=user, approved=approved)
        ):
            announce("login.approve" if approved else "login.deny", user, request.client_name)


def poll(secret: str) -> LoginTokens:
    found = _live().filter(digest=digest_of(secret))
    request, now = found.first(), timezone.now()
    if request and request.decided_by is None:
        found.update(polled_at=now)
        # Half the interval, to forgive a client whose previous request was slow to arrive.
        if request.polled_at and (now - request.polled_at).total_seconds() < POLL_SECONDS / 2:
            raise Refusal(Code.SLOW_DOWN, f"poll once every {POLL_SECONDS} seconds")
        raise Refusal(Code.AUTHORIZATION_PENDING, "the code has not been approved yet")
    if request and request.decided_by:
        if not (request.approved and request.decided_by.is_active):
            raise Refusal(Code.ACCESS_DENIED, "the login was denied")
        with exclusive_write():
            if found.delete()[0]:
                return begin_login(request.decided_by, request.client_name)
    raise Refusal(Code.EXPIRED_TOKEN, "the code has expired or been used; log in again")


def _live() -> QuerySet[DeviceRequest]:
    return DeviceRequest.objects.filter(expires_at__gt=timezone.now())


def _spelt(letters: str) -> str:
    return f"{letters[:4]}-{letters[4:]}"
