"""What admins do to scopes and accounts. Each function says whether anything changed."""

import secrets
from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.contrib.auth.models import Group
from django.utils import timezone

from accounts import events
from accounts.addresses import main_address
from accounts.database.changes import exclusive_write
from accounts.mail import notify, why_not_sent
from accounts.models import Role, Scope, Token, User
from accounts.roles import roles_changed
from conformance.errors import Code, Refusal


def reserve_scope(scope: Scope, actor: User) -> None:
    """Save a new scope with no members, which no one can then claim."""
    with exclusive_write():
        scope.save()
        events.SCOPE_RESERVE.announce(actor, scope=scope)


def verify_scope(scope: Scope, actor: User, reason: str, domain: str = "") -> bool:
    """With no domain, the scope is no longer verified."""
    with exclusive_write():
        differing = Scope.objects.filter(pk=scope.pk).exclude(verified_domain=domain)
        if changed := differing.update(verified_domain=domain):
            event = events.SCOPE_VERIFY if domain else events.SCOPE_UNVERIFY
            event.announce(actor, scope=scope, domain=domain, reason=reason)
    return bool(changed)


def set_quota(scope: Scope, actor: User, reason: str, megabytes: int | None) -> bool:
    with exclusive_write():
        Scope.objects.filter(pk=scope.pk).update(quota_mb=megabytes)
        events.SCOPE_QUOTA.announce(actor, scope=scope, megabytes=megabytes, reason=reason)
    return True


def transfer_scope(scope: Scope, actor: User, reason: str, owner: User, keep_members: bool) -> bool:
    """Removes the earlier owners, and the signers, CI workflows and webhooks that they chose."""
    with exclusive_write():
        others = scope.memberships.exclude(user=owner)
        leaving = others.filter(role=Role.OWNER) if keep_members else others
        removed = list(leaving.values_list("user__username", flat=True))
        leaving.delete()
        shared = scope.group_roles.all()
        if keep_members:
            shared = shared.filter(role=Role.OWNER)
        shared.delete()
        scope.invitations.all().delete()
        scope.allowed_signers.all().delete()
        job_tokens = Token.objects.filter(trusted_publisher__scope=scope, revoked_at=None)
        job_tokens.update(revoked_at=timezone.now())
        scope.trusted_publishers.all().delete()
        scope.webhooks.all().delete()
        scope.memberships.update_or_create(user=owner, defaults={"role": Role.OWNER})
        verify_scope(scope, actor, "the scope changed hands")
        events.SCOPE_TRANSFER.announce(
            actor, scope=scope, to=owner.username, removed=removed, reason=reason
        )
        roles_changed.send(None, scope=scope)
    return True


def set_suspended(user: User, actor: User | None, reason: str, *, suspended: bool) -> bool:
    if user == actor:
        raise Refusal(Code.FORBIDDEN, "you cannot suspend yourself")
    with exclusive_write():
        if actor and suspended:
            require_another_superuser(user)
        differing = User.objects.filter(pk=user.pk, is_active=suspended)
        if changed := differing.update(is_active=not suspended, session_salt=secrets.token_hex(16)):
            event = events.USER_SUSPEND if suspended else events.USER_REINSTATE
            event.announce(actor, account=user, reason=reason)
    return bool(changed)


def reset_second_factors(user: User, actor: User | None, reason: str) -> bool:
    if actor and user.is_staff and not actor.is_superuser:
        raise Refusal(Code.FORBIDDEN, "only a superuser can reset an admin's second factor")
    with exclusive_write():
        removed, _ = user.authenticator_set.all().delete()  # type: ignore[attr-defined]
        if removed:
            events.TWO_FACTOR_CLEAR.announce(actor, account=user, reason=reason)
    return bool(removed)


def tell_of_reset(user: User) -> str:
    """Mails them that their second factors are gone. Gives why it could not, if it could not."""
    address = main_address(user)
    if not address:
        return f"{user} has no verified address"
    body = (
        f"An admin has removed the second factors of your account {user}. Set up a new one at "
        f"{settings.GGUI_PUBLIC_URL}/accounts/2fa/\n\n"
        "If you did not ask for this, change your password and tell the registry's admins.\n"
    )
    return why_not_sent(notify(address, "Your second factors were removed", body))


def require_another_superuser(leaving: User) -> None:
    superusers = User.objects.filter(is_superuser=True, is_staff=True, is_active=True)
    if list(superusers.values_list("pk", flat=True)[:2]) == [leaving.pk]:
        problem = f"{leaving} is the last superuser; make someone else one first"
        raise Refusal(Code.LAST_OWNER, problem)


def _rights_of(user: User) -> set[str]:
    """As they are stored."""
    stored = User.objects.get(pk=user.pk)
    rights = {f"the group {name}" for name in stored.groups.values_list("name", flat=True)}
    if stored.is_staff:
        rights.add("staff status")
    if stored.is_superuser:
        rights.add("superuser status")
    return rights


def gains_and_losses(before: set[str], after: set[str]) -> dict[str, Any]:
    return {"gained": sorted(after - before), "lost": sorted(before - after)}


def save_rights(
    user: User, actor: User, changed_fields: list[str], groups: Iterable[Group] | None = None
) -> None:
    with exclusive_write():
        if not (user.is_staff and user.is_superuser):
            require_another_superuser(user)
        before = _rights_of(user)
        user.save(update_fields=["is_staff", "is_superuser"])
        if groups is not None:
            user.groups.set(groups)
        change = gains_and_losses(before, _rights_of(user))
        events.USER_RIGHTS.announce(actor, account=user, changed=changed_fields, **change)


def make_superuser(user: User, reason: str) -> bool:
    """For the operator."""
    with exclusive_write():
        before = _rights_of(user)
        lacking = User.objects.filter(pk=user.pk).exclude(is_staff=True, is_superuser=True)
        if changed := lacking.update(is_staff=True, is_superuser=True):
            fields = ["is_staff", "is_superuser"]
            change = gains_and_losses(before, _rights_of(user))
            events.USER_RIGHTS.announce(None, account=user, changed=fields, reason=reason, **change)
    return bool(changed)
