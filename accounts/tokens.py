import secrets
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from difflib import get_close_matches
from typing import Any

from django.conf import settings
from django.db import OperationalError
from django.db.models import QuerySet
from django.utils import timezone

from accounts import events
from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.database.prepared import prepared
from accounts.models import Access, Token, User
from accounts.permissions import (
    Caller,
    latest_expiry,
    readable_scopes,
    require_access,
    require_in_good_standing,
    require_may_outlast,
    require_whole_account,
)
from conformance.digests import from_base64, sha256_hex
from conformance.errors import Code, Refusal

PREFIX = "ggui_"
_LAST_USE_PRECISION = timedelta(hours=1)


def new_secret(purpose: str = "") -> str:
    """The prefix lets a secret scanner recognise it."""
    return f"{PREFIX}{purpose}{secrets.token_hex(32)}"


def digest_of(secret: str) -> str:
    # A fast hash is enough for 256 random bits.
    return sha256_hex(secret.encode(errors="replace"))


def mint(user: User, name: str, **fields: Any) -> tuple[Token, str]:
    """A token and its secret, which is not stored."""
    secret = new_secret()
    hint = secret[: len(PREFIX) + 6]
    token = Token.objects.create(
        user=user, name=name[:100], digest=digest_of(secret), hint=hint, **fields
    )
    return token, secret


def issue_token(user: User, name: str) -> str:
    """For the operator: a token that can do all that its user can."""
    with exclusive_write():
        token, secret = mint(user, name)
        events.TOKEN_CREATE.announce(None, token, account=user, user=user.username)
    return secret


def create_token(
    caller: Caller, name: str, access: str, scope_names: Sequence[str], days: int | None
) -> tuple[Token, str]:
    limits: dict[str, Any] = {"access": Access(access), "scope_names": sorted(set(scope_names))}
    with authorised_write(caller, require_whole_account) as user:
        expires_at = _expiry(caller, days)
        require_may_outlast(caller, expires_at)
        token, secret = mint(user, name, expires_at=expires_at, **limits)
        events.TOKEN_CREATE.announce(user, token, account=user, **limits)
    return token, secret


def create_read_token(caller: Caller) -> tuple[Token, str]:
    """For git, which hands a password to whatever asks. It ends with the caller's credential."""
    with authorised_write(caller, _require_renewable) as source:
        fields: dict[str, Any] = {"login": source.login, "expires_at": source.ends_at}
        if source.login:
            fields["expires_at"] = source.login.expires_at
        else:
            fields["parent"] = source
        name = f"git, by {source.name}"
        return mint(source.user, name, access=Access.READ, scope_names=source.scope_names, **fields)


def _require_renewable(caller: Caller) -> Token:
    require_access(caller, Access.PUBLISH)
    if caller.token is None or caller.token.trusted_publisher_id:
        raise Refusal(Code.FORBIDDEN, "this needs a login or a token of your own")
    return caller.token


def scope_warnings(token: Token) -> list[str]:
    """The token is still made, since its user may be about to claim or join the scope."""
    own = set(readable_scopes(Caller(token.user)).values_list("name", flat=True))
    warnings = []
    for name in token.scope_names:
        if name in own:
            continue
        warning = f"you have no role in {name}, so this token reads nothing private there"
        if likely := get_close_matches(name, own, n=1):
            warning += f"; did you mean {likely[0]}?"
        warnings.append(warning)
    return warnings


def _expiry(caller: Caller, days: int | None) -> datetime | None:
    """With no days asked for, a token lasts as long as it may."""
    max_age = settings.GGUI_TOKEN_MAX_AGE
    if days:
        if max_age and days > max_age.days:
            raise Refusal(Code.INVALID_REQUEST, f"a token here lasts at most {max_age.days} days")
        return timezone.now() + timedelta(days)
    if not max_age:
        return None
    end = timezone.now() + max_age
    return min(end, latest_expiry(caller) or end)


def tokens_of(caller: Caller) -> QuerySet[Token]:
    """The tokens that the user made, as opposed to those of logins and CI jobs."""
    own = Token.objects.filter(user=require_whole_account(caller), revoked_at=None)
    return own.filter(login=None, parent=None, trusted_publisher=None).order_by("pk")


def revoke_own_token(caller: Caller, token_id: int) -> Token:
    with authorised_write(caller, tokens_of) as tokens:
        token = tokens.filter(pk=token_id).first()
        if token is None:
            raise Refusal(Code.NOT_FOUND, "you have no such token")
        revoke_token(token, caller.account)
    return token


def revoke_token(token: Token, actor: User, **detail: Any) -> bool:
    with exclusive_write():
        live = Token.objects.filter(pk=token.pk, revoked_at=None)
        if changed := live.update(revoked_at=timezone.now()):
            Token.objects.filter(parent=token).update(revoked_at=timezone.now())
            events.TOKEN_REVOKE.announce(
                actor, token, account=token.user, user=token.user.username, **detail
            )
    return bool(changed)


@prepared
def _token_with_digest(digest: str) -> QuerySet[Token]:
    return Token.objects.select_related("user").filter(digest=digest)


def authenticate(secret: str) -> Caller:
    return _with_use_noted(_caller_of(secret))


def authenticate_header(authorization: str, *, or_basic: bool = False) -> Caller:
    """`or_basic` takes a token as the password too. A browser may send that by itself."""
    return _with_use_noted(caller_of_header(authorization, or_basic=or_basic))


def caller_of_header(authorization: str, *, or_basic: bool) -> Caller:
    """Like `authenticate_header`, but it does not record the token's use, so it writes nothing."""
    scheme, _, secret = authorization.strip().partition(" ")
    if or_basic and scheme.lower() == "basic":
        with suppress(ValueError):
            secret = from_base64(secret).decode().partition(":")[2]
    elif scheme.lower() != "bearer":
        raise Refusal(Code.UNAUTHORIZED, "send the token as Authorization: Bearer TOKEN")
    return _caller_of(secret.strip())


def _caller_of(secret: str) -> Caller:
    token = _token_with_digest.first(digest_of(secret))
    if token is None:
        raise Refusal(Code.UNAUTHORIZED, "this registry does not know that token")
    require_in_good_standing(token.user, token)
    if token.is_expired:
        raise Refusal(Code.UNAUTHORIZED, "this token has expired")
    return Caller(token.user, token)


def _with_use_noted(caller: Caller) -> Caller:
    if caller.token and is_use_to_be_noted(caller.token):
        note_use([caller.token.pk])
    return caller


def is_use_to_be_noted(token: Token) -> bool:
    last = token.last_used_at
    return last is None or timezone.now() - last > _LAST_USE_PRECISION


def note_use(token_ids: Collection[int]) -> None:
    with suppress(OperationalError):  # a full disk must not stop a read
        Token.objects.filter(pk__in=list(token_ids)).update(last_used_at=timezone.now())
