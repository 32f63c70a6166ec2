"""An owner invites by address. Nothing here depends on whether the address has an account."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from accounts import events, rate_limits
from accounts.addresses import parse_address
from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.mail import notify, why_not_sent
from accounts.models import Role, Scope, ScopeInvitation, User
from accounts.permissions import Caller, is_owner, require_owner
from accounts.scopes import give_role
from accounts.standing import may_sign_up_as
from accounts.tokens import digest_of, new_secret
from conformance.errors import Code, Refusal

_LIFE = timedelta(days=30)


def invite_to_scope(caller: Caller, scope_name: str, email: str, role: str) -> ScopeInvitation:
    """It replaces an earlier invitation of that address."""
    require_owner(caller, scope_name)  # before the limits, so that no stranger can use them up
    address = parse_address(email)
    rate_limits.spend("invitation", caller.account.pk)
    rate_limits.spend("invitee", digest_of(address))
    secret = new_secret("join_")
    with authorised_write(caller, require_owner, scope_name) as scope:
        scope.invitations.filter(email=address).delete()
        invitation = scope.invitations.create(
            email=address,
            role=Role(role),
            digest=digest_of(secret),
            invited_by=caller.account,
            expires_at=timezone.now() + _LIFE,
        )
        events.MEMBER_INVITE.announce(caller.account, invitation, scope=scope, role=role)
    subject = f"{caller.account} invites you to {scope}"
    invitation.delivery = notify(address, subject, _letter(invitation, secret))
    ScopeInvitation.objects.filter(pk=invitation.pk).update(delivery=invitation.delivery)
    return invitation


def _letter(invitation: ScopeInvitation, secret: str) -> str:
    letter = (
        f"{invitation.invited_by} invites you to {invitation.scope}, as {invitation.role}.\n\n"
        f"{settings.GGUI_PUBLIC_URL}/invitations/{secret}\n\n"
        f"The role is yours once you sign in with this address, within {_LIFE.days} days.\n"
    )
    if not may_sign_up_as(invitation.email):
        letter += "If you have no account, ask an admin of the registry for one.\n"
    return letter


def invitation_warnings(invitation: ScopeInvitation) -> list[str]:
    warnings = []
    if problem := why_not_sent(invitation.delivery):
        warnings.append(f"{problem}. Tell {invitation.email} to sign in")
    if not may_sign_up_as(invitation.email):
        warnings.append("they cannot sign up: if they have no account, an admin must invite them")
    return warnings


def _unanswered() -> QuerySet[ScopeInvitation]:
    invitations = ScopeInvitation.objects.filter(accepted_by=None, expires_at__gt=timezone.now())
    return invitations.select_related("scope", "invited_by").order_by("-pk")


def _still_backed(invitations: QuerySet[ScopeInvitation]) -> list[ScopeInvitation]:
    """An invitation holds only while whoever made it owns the scope."""
    owns: dict[tuple[User, Scope], bool] = {}
    backed = []
    for invitation in invitations:
        maker = (invitation.invited_by, invitation.scope)
        if maker not in owns:
            owns[maker] = is_owner(*maker)
        if owns[maker]:
            backed.append(invitation)
    return backed


def waiting_invitations(scope: Scope) -> list[ScopeInvitation]:
    return _still_backed(_unanswered().filter(scope=scope))


def find_scope_invitation(secret: str) -> ScopeInvitation | None:
    """One that waits, or one that was accepted, so that its link still leads somewhere."""
    digest = digest_of(secret)
    waiting = _still_backed(_unanswered().filter(digest=digest))
    if waiting:
        return waiting[0]
    return ScopeInvitation.objects.filter(digest=digest).exclude(accepted_by=None).first()


def withdraw_invitation(caller: Caller, scope_name: str, invitation_id: int) -> ScopeInvitation:
    with authorised_write(caller, require_owner, scope_name) as scope:
        invitation = _unanswered().filter(scope=scope, pk=invitation_id).first()
        if invitation is None:
            raise Refusal(Code.NOT_FOUND, f"{scope} has no such invitation")
        scope.invitations.filter(pk=invitation.pk).delete()
        events.MEMBER_UNINVITE.announce(caller.account, invitation, scope=scope)
    return invitation


def accept_invitations(user: User) -> list[ScopeInvitation]:
    """Gives them the roles that wait for their verified addresses. None lowers a role."""
    waiting = _unanswered().filter(email__in=user.verified_emails())
    if not waiting.exists():
        return []
    with exclusive_write():
        answered = _still_backed(waiting)
        for invitation in answered:
            if not invitation.is_overruled:
                _give_its_role(invitation, user)
            invitation.accepted_by = user
            invitation.save(update_fields=["accepted_by"])
    return [invitation for invitation in answered if not invitation.is_overruled]


def _give_its_role(invitation: ScopeInvitation, user: User) -> None:
    role = Role(invitation.role)
    present = invitation.scope.memberships.filter(user=user).first()
    if present and not role.covers(present.role):
        role = Role(present.role)
    give_role(invitation.scope, user, role, invitation.invited_by, has_consented=True)
