"""A person's role in a scope: the highest of their own, their groups' and everyone's."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.models import Q, QuerySet
from django.dispatch import Signal

from accounts.database.prepared import prepared
from accounts.models import GroupRole, Membership, ProviderGroup, Role, Scope, User
from accounts.models.team import EVERYONE

_MOST_OWNERS_MAILED = 50

# Sent inside the write, with the `scope` or the `user` whose roles may have been taken away.
roles_changed = Signal()


def group_roles_of(user_id: int) -> QuerySet[GroupRole]:
    own_groups = ProviderGroup.objects.filter(user=user_id).values("name")
    return GroupRole.objects.filter(Q(group=EVERYONE) | Q(group__in=own_groups))


def _held_by(user_id: int, column: str, **conditions: Any) -> QuerySet[Any, Any]:
    """One column of each role that the person has, from either table."""
    by_name = Membership.objects.filter(user=user_id, **conditions)
    by_group = group_roles_of(user_id).filter(**conditions)
    return by_name.values_list(column).union(by_group.values_list(column), all=True)


def scope_ids_of(
    user_id: int, *, among: Sequence[str] = (), at_least: Role = Role.READER
) -> QuerySet[Any, tuple[int]]:
    """The scopes in which a person has a role. `among` limits them to those names."""
    conditions: dict[str, Any] = {}
    if among:
        conditions["scope__name__in"] = among
    if at_least != Role.READER:
        conditions["role__in"] = [role for role in Role if role.covers(at_least)]
    return _held_by(user_id, "scope", **conditions)


def highest(roles: Iterable[str]) -> Role | None:
    held = set(roles)
    return next((role for role in Role if role in held), None)


def role_in(user: User, scope: Scope) -> Role | None:
    """The one place that gives a person's role in a scope. A token may allow less."""
    return highest(role for (role,) in _roles(user.pk, scope.pk))


@prepared
def _roles(user_id: int, scope_id: int) -> QuerySet[Any, tuple[str]]:
    return _held_by(user_id, "role", scope=scope_id)


def named_owners(scope: Scope) -> QuerySet[User]:
    """The active ones. A scope always keeps one, since a group can empty without warning."""
    owners = scope.memberships.filter(role=Role.OWNER).values("user")
    return User.objects.filter(pk__in=owners, is_active=True).order_by("pk")


def active_owners(scope: Scope) -> QuerySet[User]:
    """Those to tell of what waits for an owner. A role that everyone has does not count here."""
    groups = scope.group_roles.filter(role=Role.OWNER).values("group")
    in_those_groups = ProviderGroup.objects.filter(name__in=groups).values("user")
    return named_owners(scope) | User.objects.filter(pk__in=in_those_groups, is_active=True)


def owners_to_mail(scope: Scope) -> list[User]:
    """The oldest accounts only, since a group of owners may be a whole company."""
    return list(active_owners(scope).order_by("pk")[:_MOST_OWNERS_MAILED])
