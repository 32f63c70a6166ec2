"""Mails people before a credential lapses, since a machine that stops updating says little."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from accounts.addresses import main_address
from accounts.logins import live_logins
from accounts.mail import notify
from accounts.models import Access, Delivery, LapseNotice, Token, User
from accounts.standing import vouched_until
from conformance.system.printing import printable

_LONGEST_NOTICE = timedelta(days=3)


class _Lapse(NamedTuple):
    user: User
    subject: str  # tells it apart from the others
    begins_at: datetime
    ends_at: datetime
    what: str
    remedy: str

    @property
    def is_near(self) -> bool:
        """What lasts a day is not worth a mail on the minute that it is made."""
        notice = min(_LONGEST_NOTICE, (self.ends_at - self.begins_at) / 3)
        return self.ends_at - notice <= timezone.now() < self.ends_at


def warn_of_lapses() -> None:
    """A mail that fails is sent the next time."""
    warned = set(LapseNotice.objects.values_list("subject", "ends_at"))
    for lapse in [*_of_sign_ons(), *_of_tokens(), *_of_logins()]:
        if not lapse.is_near or (lapse.subject, lapse.ends_at) in warned:
            continue
        notice, is_new = LapseNotice.objects.get_or_create(
            subject=lapse.subject, ends_at=lapse.ends_at
        )
        address = main_address(lapse.user)
        if is_new and address and _mail(address, lapse) == Delivery.FAILED:
            notice.delete()


def _mail(address: str, lapse: _Lapse) -> Delivery:
    subject = f"{printable(lapse.what)} ends on {lapse.ends_at:%Y-%m-%d at %H:%M} UTC"
    consequence = "Machines that rely on it then get no updates, and hear of no withdrawal."
    return notify(address, subject, f"{subject}. {consequence}\n\n{lapse.remedy}\n")


def _of_sign_ons() -> Iterator[_Lapse]:
    if not settings.GGUI_SSO_MAX_AGE:
        return
    is_live = Q(expires_at=None) | Q(expires_at__gt=timezone.now())
    tokens = Token.objects.filter(is_live, user=OuterRef("pk"), revoked_at=None)
    logins = live_logins().filter(user=OuterRef("pk"))
    remedy = f"Sign in at {settings.GGUI_PUBLIC_URL}/accounts/login/ and nothing else is needed."
    for user in User.objects.filter(Q(Exists(tokens)) | Q(Exists(logins)), is_active=True):
        if (ends_at := vouched_until(user)) and user.provider_seen_at:
            subject, since = f"sign-on {user.pk}", user.provider_seen_at
            yield _Lapse(user, subject, since, ends_at, "Your single sign-on", remedy)


def _of_tokens() -> Iterator[_Lapse]:
    tokens = Token.objects.filter(
        login=None, parent=None, trusted_publisher=None, revoked_at=None, user__is_active=True
    )
    remedy = f"Make another at {settings.GGUI_PUBLIC_URL}/settings/tokens"
    for token in tokens.exclude(expires_at__lt=timezone.now()).select_related("user"):
        if token.ends_at and token.ends_at - token.created_at > timedelta(hours=1):  # no CI job's
            what = f"Your token {token}"
            yield _Lapse(
                token.user, f"token {token.pk}", token.created_at, token.ends_at, what, remedy
            )


def _of_logins() -> Iterator[_Lapse]:
    """Only those that git uses. Any other says for itself that it has ended."""
    used_by_git = Token.objects.filter(login=OuterRef("pk"), access=Access.READ)
    logins = live_logins().filter(Exists(used_by_git), user__is_active=True)
    remedy = f"On that machine, run: ggui login --registry {settings.GGUI_PUBLIC_URL}"
    for login in logins.select_related("user"):
        what = f"Your login from {login}"
        yield _Lapse(
            login.user, f"login {login.pk}", login.created_at, login.expires_at, what, remedy
        )
