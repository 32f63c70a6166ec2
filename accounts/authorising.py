"""The one way to write on someone's behalf: take the write lock, then check their right."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Concatenate, ParamSpec, TypeVar

from django.db.models import QuerySet

from accounts.database.changes import exclusive_write
from accounts.database.prepared import prepared
from accounts.models import Token, User
from accounts.permissions import Caller, require_in_good_standing

_Arguments = ParamSpec("_Arguments")
_Granted = TypeVar("_Granted")


@contextmanager
def authorised_write(
    caller: Caller,
    requirement: Callable[Concatenate[Caller, _Arguments], _Granted],
    *arguments: _Arguments.args,
    **options: _Arguments.kwargs,
) -> Iterator[_Granted]:
    """An `exclusive_write` that gives what `requirement` returns, or raises its refusal.

    A request can wait for the lock behind the very change that takes its rights away. So the
    account and the token are read again, and the requirement is checked, once the lock is held.
    """
    account, token = caller.account, caller.token
    with exclusive_write():
        current = caller_now(account.pk, token.pk if token else None)
        yield requirement(current, *arguments, **options)


def caller_now(user_id: int, token_id: int | None) -> Caller:
    """The caller behind a request that was accepted earlier. Its token may since have expired."""
    token = _token_with_id(token_id)[0] if token_id else None
    user = token.user if token else User.objects.get(pk=user_id)
    require_in_good_standing(user, token)
    return Caller(user, token)


@prepared
def _token_with_id(token_id: int) -> QuerySet[Token]:
    return Token.objects.select_related("user").filter(pk=token_id)
