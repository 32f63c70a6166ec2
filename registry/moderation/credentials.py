from django.contrib.sessions.models import Session
from django.utils import timezone

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.invitations import open_invitations
from accounts.models import DeviceRequest, Login, ScopeInvitation, Token
from registry.models import Grant


def end_all_credentials() -> None:
    """All that was handed out. Passwords, second factors and keys are their owners' own."""
    now = timezone.now()
    with exclusive_write():
        for model in (Token, Login, Grant):
            model.objects.filter(revoked_at=None).update(revoked_at=now)
        open_invitations().update(expires_at=now)
        ScopeInvitation.objects.all().delete()
        DeviceRequest.objects.all().delete()
        Session.objects.all().delete()
        events.CREDENTIALS_END.announce(None, "every token, login, grant and invitation")
