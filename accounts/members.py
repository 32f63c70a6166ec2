"""A scope's people as its lists show them: who they are, and where their role comes from."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from django.conf import settings
from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet, Value
from django.db.models.functions import Concat, Lower

from accounts.addresses import main_address_of
from accounts.models import GroupRole, ProviderGroup, Role, Scope, User
from accounts.models.team import EVERYONE
from accounts.permissions import Caller, is_closed, is_owner, readable_scopes
from accounts.roles import group_roles_of, highest
from accounts.standing import anyone_may_sign_up, has_lapsed, passwords_may_sign_up
from accounts.trusted_publishing import stopped_publisher_warnings

_MOST_LISTED_IDS = 500  # for more people, it is quicker to read the whole scope's roles


class RoleSource(NamedTuple):
    role: str
    group: str | None = None  # None for a role by name, and empty for everyone's

    def __str__(self) -> str:
        if self.group is None:
            return "name"
        return f"group {self.group}" if self.group else "everyone"


@dataclass(frozen=True)
class Member:
    scope: Scope
    user: User
    sources: list[RoleSource]
    name: str = ""  # empty if it is unknown, or not for this viewer to see
    address: str = ""  # the same

    @property
    def role(self) -> Role | None:
        return highest(source.role for source in self.sources)

    @property
    def is_named(self) -> bool:
        return any(source.group is None for source in self.sources)

    @property
    def state(self) -> Literal["active", "suspended", "lapsed"]:
        if not self.user.is_active:
            return "suspended"
        return "lapsed" if has_lapsed(self.user) else "active"


def people_of(scope: Scope, viewer: User, search: str = "") -> QuerySet[User]:
    """Those with a role by name or through a group. A role that everyone has lists no one."""
    groups = scope.group_roles.values("group")
    in_a_group = Q(pk__in=ProviderGroup.objects.filter(name__in=groups).values("user"))
    is_recognisable = _recognisable_to(viewer, scope, in_a_group)
    people = User.objects.filter(Q(pk__in=scope.memberships.values("user")) | in_a_group).annotate(
        address=main_address_of("pk"),
        full_name=Concat("first_name", Value(" "), "last_name"),
        is_recognisable=ExpressionWrapper(is_recognisable, BooleanField()),
    )
    if search:
        # A search of hidden addresses would give them away, a letter at a time.
        in_details = Q(address__icontains=search) | Q(full_name__icontains=search)
        people = people.filter(Q(username__icontains=search) | (is_recognisable & in_details))
    return people.order_by(Lower("username"))


def _recognisable_to(viewer: User, scope: Scope, in_a_group: Q) -> Q:
    """Where strangers have accounts, adding one by name must not reveal who they are."""
    if is_closed() and not passwords_may_sign_up():
        return Q(pk__isnull=False)
    themselves = Q(pk=viewer.pk)
    if not is_owner(viewer, scope):
        return themselves
    consenting = scope.memberships.filter(has_consented=True).values("user")
    return themselves | Q(pk__in=consenting) | in_a_group


def as_members(scope: Scope, people: Iterable[User]) -> list[Member]:
    """The people come from `people_of`. It takes three queries, however many they are."""
    people = list(people)
    sources = _sources_by_person(scope, people)
    members = []
    for person in people:
        name = address = ""
        if person.is_recognisable:  # type: ignore[attr-defined]
            name = person.get_full_name()
            address = person.address or ""  # type: ignore[attr-defined]
        members.append(Member(scope, person, sources[person.pk], name, address))
    return members


def _sources_by_person(scope: Scope, people: list[User]) -> dict[int, list[RoleSource]]:
    role_of_group = dict(scope.group_roles.values_list("group", "role"))
    named = scope.memberships.all()
    grouped = ProviderGroup.objects.filter(name__in=role_of_group).order_by("name")
    if len(people) <= _MOST_LISTED_IDS:
        named, grouped = named.filter(user__in=people), grouped.filter(user__in=people)
    sources: dict[int, list[RoleSource]] = defaultdict(list)
    for user_id, role in named.values_list("user", "role"):
        sources[user_id].append(RoleSource(role))
    for user_id, group in grouped.values_list("user", "name"):
        sources[user_id].append(RoleSource(role_of_group[group], group))
    if EVERYONE in role_of_group:
        for person in people:
            sources[person.pk].append(RoleSource(role_of_group[EVERYONE], EVERYONE))
    return sources


def member_of(scope: Scope, user: User) -> Member:
    """Without their name and address. It has no sources if they have no role."""
    return Member(scope, user, _sources_by_person(scope, [user])[user.pk])


def own_roles(caller: Caller) -> list[Member]:
    user = caller.account
    sources: dict[int, list[RoleSource]] = defaultdict(list)
    for scope_id, role in user.memberships.values_list("scope", "role"):
        sources[scope_id].append(RoleSource(role))
    for shared in group_roles_of(user.pk).order_by("group"):
        sources[shared.scope_id].append(RoleSource(shared.role, shared.group))
    scopes = readable_scopes(caller).order_by("name")
    return [Member(scope, user, sources[scope.pk]) for scope in scopes]


def member_warnings(scope: Scope, user: User, intended_role: str | None) -> list[str]:
    """What is not obvious, after their role by name was set or removed."""
    warnings = []
    for source in member_of(scope, user).sources:
        if intended_role is None or not Role(intended_role).covers(source.role):
            warnings.append(f"{user} still has the role {source.role}, through {source}")
    return warnings + stopped_publisher_warnings(scope)


def group_warnings(shared: GroupRole) -> list[str]:
    """What is not obvious, after a group's role was set."""
    return _doubts_about(shared) + stopped_publisher_warnings(shared.scope)


def _doubts_about(shared: GroupRole) -> list[str]:
    if shared.is_for_everyone:
        is_anyone = anyone_may_sign_up() and not settings.GGUI_SSO_DOMAINS
        if is_anyone or passwords_may_sign_up():
            return ["sign-up is open here, so that is everyone who makes an account"]
        return []
    if ProviderGroup.objects.filter(name=shared.group).exists():
        return []
    warning = f"no one who has signed in is in {shared} yet"
    if respelt := ProviderGroup.objects.filter(name__iexact=shared.group).first():
        warning += f"; case matters, and some are in {respelt}"
    return [warning]
