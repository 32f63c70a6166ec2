"""Scopes as teams: claiming one, its members, and who may sign for it."""

from django.db.models import QuerySet

from accounts import rate_limits
from accounts.database.changes import announce, exclusive_write
from accounts.models import Access, AllowedSigner, Membership, Role, Scope, User
from accounts.permissions import (
    Caller,
    require_access,
    require_member,
    require_owner,
    require_publisher,
)
from conformance.errors import Code, Refusal


def scope_for_publishing(caller: Caller, name: str) -> Scope:
    """The scope, claimed for the caller if it is free. Call inside `exclusive_write`."""
    if scope := require_publisher(caller, name):
        return scope
    scope = Scope.objects.create(name=name)
    Membership.objects.create(scope=scope, user=caller.account, role=Role.OWNER)
    announce("scope.claim", caller.account, scope, scope)
    return scope


def create_scope(caller: Caller, name: str) -> Scope:
    """Claim a scope before anything is published in it."""
    rate_limits.spend("scope", require_access(caller, Access.FULL, name).pk)
    with exclusive_write():
        return scope_for_publishing(caller, name)


def set_private_only(caller: Caller, scope_name: str, private_only: bool) -> Scope:
    """What is already public stays so."""
    with exclusive_write():
        scope = require_owner(caller, scope_name)
        if scope.is_private_only != private_only:
            scope.is_private_only = private_only
            scope.save(update_fields=["is_private_only"])
            announce("scope.set", caller.account, scope, scope, private_only=private_only)
    return scope


def members_of(scope: Scope) -> QuerySet[Membership]:
    return scope.memberships.select_related("user").order_by("user__username")


def set_member(caller: Caller, scope_name: str, username: str, role: str) -> Membership:
    with exclusive_write():
        scope, user = require_owner(caller, scope_name), _account(username)
        if role != Role.OWNER:
            _keep_an_owner(scope, user)
        membership, _ = scope.memberships.update_or_create(user=user, defaults={"role": Role(role)})
        announce("member.set", caller.account, user, scope, role=role)
    return membership


def remove_member(caller: Caller, scope_name: str, username: str) -> Membership:
    """An owner can remove anyone, and anyone can leave."""
    with exclusive_write():
        if username.lower() == caller.account.username.lower():
            scope = require_member(caller, scope_name).scope
            require_access(caller, Access.FULL, scope.name)
        else:
            scope = require_owner(caller, scope_name)
        if not (membership := members_of(scope).filter(user=_account(username)).first()):
            raise Refusal(Code.NOT_FOUND, f"{username} is not a member of {scope}")
        _keep_an_owner(scope, membership.user)
        membership.delete()
        announce("member.remove", caller.account, membership.user, scope)
    return membership


def allow_signer(caller: Caller, scope_name: str, identity: str, issuer: str) -> AllowedSigner:
    with exclusive_write():
        scope = require_owner(caller, scope_name)
        signer, is_new = scope.allowed_signers.get_or_create(identity=identity, issuer=issuer)
        if is_new:
            announce("signer.add", caller.account, signer, scope)
    return signer


def remove_signer(caller: Caller, scope_name: str, signer_id: int) -> AllowedSigner:
    with exclusive_write():
        scope = require_owner(caller, scope_name)
        found = scope.allowed_signers.filter(pk=signer_id)
        if not (signer := found.first()):
            raise Refusal(Code.NOT_FOUND, f"{scope} has no such signer")
        found.delete()
        announce("signer.remove", caller.account, signer, scope)
    return signer


def _account(username: str) -> User:
    if username.isprintable() and (user := User.objects.filter(username__iexact=username).first()):
        return user
    advice = "give the username of someone who has signed in or been added"
    raise Refusal(Code.NOT_FOUND, f"there is no account {username[:150]}; {advice}")


def _keep_an_owner(scope: Scope, leaving: User) -> None:
    owners = scope.memberships.filter(role=Role.OWNER)
    others = owners.exclude(user=leaving).filter(user__is_active=True)
    if owners.filter(user=leaving).exists() and not others.exists():
        raise Refusal(Code.LAST_OWNER, f"{scope} must keep an owner; make someone else one first")
