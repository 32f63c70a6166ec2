"""Scopes as teams: claiming one, its members, and who may sign for it."""

from django.conf import settings
from django.db.models import QuerySet

from accounts import events, rate_limits
from accounts.access_requests import tell_of_approval
from accounts.authorising import authorised_write
from accounts.models import Access, AllowedSigner, GroupRole, Membership, Role, Scope, User
from accounts.models.team import EVERYONE
from accounts.permissions import (
    Caller,
    require_access,
    require_may_leave,
    require_owner,
    require_publisher,
)
from accounts.roles import group_roles_of, named_owners, roles_changed
from accounts.trusted_names import parse_identity, parse_issuer
from conformance.errors import Code, Refusal


def scope_for_publishing(caller: Caller, name: str) -> Scope:
    """The scope, claimed for the caller if it is free. Call inside `exclusive_write`."""
    if scope := require_publisher(caller, name):
        return scope
    scope = Scope.objects.create(name=name)
    Membership.objects.create(scope=scope, user=caller.account, role=Role.OWNER)
    events.SCOPE_CLAIM.announce(caller.account, scope, scope=scope, account=caller.account)
    return scope


def create_scope(caller: Caller, name: str) -> Scope:
    """Claim a scope before anything is published in it."""
    rate_limits.spend("scope", require_access(caller, Access.FULL, name).pk)
    with authorised_write(caller, scope_for_publishing, name) as scope:
        return scope


def set_private_only(caller: Caller, scope_name: str, private_only: bool) -> Scope:
    """What is already public stays so."""
    with authorised_write(caller, require_owner, scope_name) as scope:
        if scope.is_private_only != private_only:
            scope.is_private_only = private_only
            scope.save(update_fields=["is_private_only"])
            events.SCOPE_SET.announce(caller.account, scope=scope, private_only=private_only)
    return scope


def set_browser_publishing(caller: Caller, scope_name: str, is_on: bool) -> Scope:
    with authorised_write(caller, require_owner, scope_name) as scope:
        if scope.browser_publishing != is_on:
            scope.browser_publishing = is_on
            scope.save(update_fields=["browser_publishing"])
            events.SCOPE_BROWSER.announce(caller.account, scope=scope, to="on" if is_on else "off")
    return scope


def members_of(scope: Scope) -> QuerySet[Membership]:
    return scope.memberships.select_related("user").order_by("user__username")


def set_member(caller: Caller, scope_name: str, username: str, role: str) -> Membership:
    """It also answers their request for access, if they made one."""
    with authorised_write(caller, require_owner, scope_name) as scope:
        user = _account(username)
        if role != Role.OWNER:
            _require_another_owner(scope, user)
        _overrule_invitations(scope, user)
        had_asked = scope.access_requests.filter(user=user).exists()
        membership = give_role(scope, user, Role(role), caller.account, has_consented=had_asked)
    if had_asked:
        tell_of_approval(membership)
    return membership


def _overrule_invitations(scope: Scope, user: User) -> None:
    """One that still waits for them would undo the change at their next sign-in."""
    scope.invitations.filter(email__in=user.verified_emails()).update(is_overruled=True)


def give_role(
    scope: Scope, user: User, role: Role, actor: User, *, has_consented: bool
) -> Membership:
    """Call inside `exclusive_write`."""
    fields: dict[str, object] = {"role": role}
    if has_consented:
        fields["has_consented"] = True
    membership, _ = scope.memberships.update_or_create(user=user, defaults=fields)
    scope.access_requests.filter(user=user).delete()
    events.MEMBER_SET.announce(actor, account=user, scope=scope, role=role.value)
    return membership


def remove_member(caller: Caller, scope_name: str, username: str) -> Membership:
    """An owner can remove anyone, and anyone can leave. A role from a group stays."""
    is_leaving = username.lower() == caller.account.username.lower()
    requirement = require_may_leave if is_leaving else require_owner
    with authorised_write(caller, requirement, scope_name) as scope:
        user = _account(username)
        membership = members_of(scope).filter(user=user).first()
        if membership is None:
            raise Refusal(Code.NOT_FOUND, _why_not_removable(scope, user))
        _require_another_owner(scope, user)
        membership.delete()
        _overrule_invitations(scope, user)
        events.MEMBER_REMOVE.announce(caller.account, account=user, scope=scope)
        roles_changed.send(None, user=user)
    return membership


def _why_not_removable(scope: Scope, user: User) -> str:
    shared = group_roles_of(user.pk).filter(scope=scope).first()
    if shared:
        return f"{user} is not in {scope} by name, but has the role that {shared} has"
    return f"{user} is not a member of {scope}"


def set_group_role(caller: Caller, scope_name: str, group: str, role: str) -> GroupRole:
    """`group` is the provider's name for it, or else `EVERYONE`."""
    with authorised_write(caller, require_owner, scope_name) as scope:
        if group != EVERYONE and not settings.GGUI_SSO_GROUPS_CLAIM:
            problem = "this registry reads no groups; its operator can set GGUI_SSO_GROUPS_CLAIM"
            raise Refusal(Code.INVALID_REQUEST, problem)
        if not group.isprintable():
            raise Refusal(Code.INVALID_REQUEST, "a group's name has no control characters")
        shared, _ = scope.group_roles.update_or_create(group=group, defaults={"role": Role(role)})
        events.GROUP_ROLE_SET.announce(caller.account, shared, scope=scope, role=role)
    return shared


def remove_group_role(caller: Caller, scope_name: str, group_role_id: int) -> GroupRole:
    with authorised_write(caller, require_owner, scope_name) as scope:
        matching = scope.group_roles.filter(pk=group_role_id)
        shared = matching.first()
        if shared is None:
            raise Refusal(Code.NOT_FOUND, f"no such group has a role in {scope}")
        matching.delete()
        events.GROUP_ROLE_REMOVE.announce(caller.account, shared, scope=scope)
        roles_changed.send(None, scope=scope)
    return shared


def allow_signer(caller: Caller, scope_name: str, identity: str, issuer: str) -> AllowedSigner:
    with authorised_write(caller, require_owner, scope_name) as scope:
        identity, issuer = parse_identity(identity), parse_issuer(issuer)
        signer, is_new = scope.allowed_signers.get_or_create(identity=identity, issuer=issuer)
        if is_new:
            events.SIGNER_ADD.announce(caller.account, signer, scope=scope)
    return signer


def remove_signer(caller: Caller, scope_name: str, signer_id: int) -> AllowedSigner:
    with authorised_write(caller, require_owner, scope_name) as scope:
        matching = scope.allowed_signers.filter(pk=signer_id)
        signer = matching.first()
        if signer is None:
            raise Refusal(Code.NOT_FOUND, f"{scope} has no such signer")
        matching.delete()
        events.SIGNER_REMOVE.announce(caller.account, signer, scope=scope)
    return signer


def _account(username: str) -> User:
    if username.isprintable() and (user := User.objects.filter(username__iexact=username).first()):
        return user
    advice = "give the username of someone who has signed in, or invite them by their address"
    raise Refusal(Code.NOT_FOUND, f"there is no account {username[:150]}; {advice}")


def _require_another_owner(scope: Scope, leaving: User) -> None:
    is_an_owner = scope.memberships.filter(user=leaving, role=Role.OWNER).exists()
    if is_an_owner and not named_owners(scope).exclude(pk=leaving.pk).exists():
        problem = f"{scope} must keep an owner by name; make someone else one first"
        raise Refusal(Code.LAST_OWNER, problem)
