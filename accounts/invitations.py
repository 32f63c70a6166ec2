from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.core.validators import validate_email
from django.db.models import QuerySet
from django.utils import timezone

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.models import Invitation, User
from accounts.tokens import digest_of, new_secret

LIFE = timedelta(days=7)


def invite(email: str, actor: User | None) -> tuple[Invitation, str]:
    """Mails the link, and also returns it. Raises ValidationError."""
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
    link = f"{settings.GGUI_PUBLIC_URL}/invitations/{secret}"
    body = (
        f"You are invited to make an account at {settings.GGUI_PUBLIC_URL}.\n\n{link}\n\n"
        f"The link works once, for {LIFE.days} days.\n"
    )
    send_mail(f"Your invitation to {settings.GGUI_SITE_NAME}", body, None, [email])
    return invitation, link


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(accepted_at=None, expires_at__gt=timezone.now())


def find_invitation(secret: str) -> Invitation | None:
    return open_invitations().filter(digest=digest_of(secret)).first()


def use_invitation(invitation: Invitation) -> bool:
    return bool(open_invitations().filter(pk=invitation.pk).update(accepted_at=timezone.now()))
