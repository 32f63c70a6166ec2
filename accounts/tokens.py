import secrets
from datetime import timedelta

from django.utils import timezone

from accounts.changes import announce, exclusive_write
from accounts.models import Token, User
from accounts.permissions import Caller, require_in_good_standing
from conformance.errors import Code, Refusal
from conformance.signing.digests import sha256_hex

PREFIX = "ggui_"
_LAST_USE_PRECISION = timedelta(hours=1)


def digest_of(secret: str) -> str:
    # A fast hash is enough for 256 random bits.
    return sha256_hex(secret.encode(errors="replace"))


def issue_token(user: User, name: str) -> str:
    """The new token's secret, which is not stored."""
    secret = PREFIX + secrets.token_hex(32)
    with exclusive_write():
        token = Token.objects.create(
            user=user, name=name, digest=digest_of(secret), hint=secret[: len(PREFIX) + 6]
        )
        announce("token.create", None, token, user=user.username)
    return secret


def authenticate(secret: str) -> Caller:
    try:
        token = Token.objects.select_related("user").get(digest=digest_of(secret))
    except Token.DoesNotExist:
        raise Refusal(Code.UNAUTHORIZED, "this registry does not know that token") from None
    require_in_good_standing(token.user, token)
    if token.is_expired:
        raise Refusal(Code.UNAUTHORIZED, "this token has expired")
    now = timezone.now()
    if token.last_used_at is None or now - token.last_used_at > _LAST_USE_PRECISION:
        Token.objects.filter(pk=token.pk).update(last_used_at=now)
    return Caller(token.user, token)


def caller_now(user_id: int, token_id: int | None) -> Caller:
    """The caller behind a request that was accepted earlier. Its token may since have expired."""
    token = Token.objects.select_related("user").get(pk=token_id) if token_id else None
    user = token.user if token else User.objects.get(pk=user_id)
    require_in_good_standing(user, token)
    return Caller(user, token)
