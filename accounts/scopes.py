"""Scopes as teams: claiming one, its members, and who may sign for it."""

from django.db.models import QuerySet

from accounts import events, rate_limits
from accounts.authorising import authorised_write
from accounts.models import Access, AllowedSigner, Membership, Role, Scope, User
from accounts.permissions import (
    Caller,
    active_owners,
    require_access,
    require_may_leave,
    require_owner,
    require_publisher,
    role_in,
)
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


def members_of(scope: Scope) -> QuerySet[Membership]:
    return scope.memberships.select_related("user").order_by("user__username")


def set_member(caller: Caller, scope_name: str, username: str, role: str) -> Membership:
    with authorised_write(caller, require_owner, scope_name) as scope:
        user = _account(username)
        if role != Role.OWNER:
            _require_another_owner(scope, user)
        membership, _ = scope.memberships.update_or_create(user=user, defaults={"role": Role(role)})
        events.MEMBER_SET.announce(caller.account, account=user, scope=scope, role=role)
    return membership


def remove_member(caller: Caller, scope_name: str, username: str) -> Membership:
    """An owner can remove anyone, and anyone can leave."""
    is_leaving = username.lower() == caller.account.username.lower()
    requirement = require_may_leave if is_leaving else require_owner
    with authorised_write(caller, requirement, scope_name) as scope:
        membership = members_of(scope).filter(user=_account(username)).first()
        if membership is None:
            raise Refusal(Code.NOT_FOUND, f"{username} is not a member of {scope}")
        _require_another_owner(scope, membership.user)
        membership.delete()
        events.MEMBER_REMOVE.announce(caller.account, account=membership.user, scope=scope)
    return membership


def allow_signer(caller: Caller, scope_name: str, identity: str, issuer: str) -> AllowedSigner:
    with authorised_write(caller, require_owner, scope_name) as scope:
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
    advice = "give the username of someone who has signed in or been added"
    raise Refusal(Code.NOT_FOUND, f"there is no account {username[:150]}; {advice}")


def _require_another_owner(scope: Scope, leaving: User) -> None:
    others = active_owners(scope).exclude(pk=leaving.pk)
    if role_in(leaving, scope) == Role.OWNER and not others.exists():
        raise Refusal(Code.LAST_OWNER, f"{scope} must keep an owner; make someone else one first")
