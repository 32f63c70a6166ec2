from datetime import timedelta

from allauth.account.adapter import get_adapter
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.validators import validate_email
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.mail import deliver
from accounts.models import Delivery, Invitation, User
from accounts.tokens import digest_of, new_secret

LIFE = timedelta(days=7)
INVITATION_KEY = "invitation"  # in the session of a browser that has opened one


def invite(email: str, actor: User | None) -> tuple[Invitation, str]:
    """Mails the link, and also returns it. Raises ValidationError."""
    invitation, link = make_invitation(email, actor)
    mail_invitation(invitation, link)
    return invitation, link


def make_invitation(email: str, actor: User | None) -> tuple[Invitation, str]:
    """The invitation and its link. Raises ValidationError."""
    validate_email(email)
    secret = new_secret("invite_")
    with exclusive_write():
        invitation = Invitation.objects.create(
            email=email.lower(),
            digest=digest_of(secret),
            invited_by=actor,
            expires_at=timezone.now() + LIFE,
        )
        events.INVITATION_SEND.announce(actor, invitation)
    return invitation, f"{settings.GGUI_PUBLIC_URL}/invitations/{secret}"


def mail_invitation(invitation: Invitation, link: str) -> Delivery:
    body = (
        f"You are invited to make an account at {settings.GGUI_PUBLIC_URL}.\n\n{link}\n\n"
        f"The link works once, for {LIFE.days} days.\n"
    )
    return deliver(invitation.email, f"Your invitation to {settings.GGUI_SITE_NAME}", body)


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(accepted_at=None, expires_at__gt=timezone.now())


def find_invitation(secret: str) -> Invitation | None:
    return open_invitations().filter(digest=digest_of(secret)).first()


def use_invitation(invitation: Invitation) -> bool:
    return bool(open_invitations().filter(pk=invitation.pk).update(accepted_at=timezone.now()))


def invitation_in(request: HttpRequest) -> Invitation | None:
    invitation_id = request.session.get(INVITATION_KEY)
    return open_invitations().filter(pk=invitation_id).first() if invitation_id else None


def spend_invitation(request: HttpRequest, *, is_needed: bool) -> None:
    """For a new account, whose address is the invited one. The link has verified that address."""
    invitation = invitation_in(request)
    request.session.pop(INVITATION_KEY, None)
    is_spent = invitation is not None and use_invitation(invitation)
    if is_needed and not is_spent:
        raise PermissionDenied("This invitation has been used.")
    verified = invitation.email if invitation and is_spent else None
    get_adapter().stash_verified_email(request, verified)
