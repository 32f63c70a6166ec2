"""An account's email addresses. A verified one belongs to one account."""

from allauth.account.models import EmailAddress
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db.models import OuterRef, QuerySet, Subquery

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.models import User
from conformance.errors import Code, Refusal

_LONGEST = 254


def parse_address(text: str) -> str:
    address = text.strip().lower()
    try:
        validate_email(address)
    except ValidationError:
        address = ""
    if not address.isprintable() or not 0 < len(address) <= _LONGEST:
        raise Refusal(Code.INVALID_REQUEST, f"{text[:_LONGEST]!r} is not an email address")
    return address


def _verified_of(user: User | OuterRef) -> QuerySet[EmailAddress]:
    verified: QuerySet[EmailAddress] = EmailAddress.objects.filter(user=user, verified=True)
    return verified.order_by("-primary", "pk")


def main_address(user: User) -> str:
    """Empty if they have no verified one. `User.email` can be one that they only typed."""
    return _verified_of(user).values_list("email", flat=True).first() or ""


def main_address_of(user_field: str) -> Subquery:
    """The same, as a column."""
    return Subquery(_verified_of(OuterRef(user_field)).values("email")[:1])


def give_address(user: User, address: str) -> None:
    """As a verified one, and as the primary one unless they have a verified primary."""
    row, _ = EmailAddress.objects.update_or_create(
        user=user, email=address, defaults={"verified": True}
    )
    if not _verified_of(user).filter(primary=True).exists():
        row.user = user
        row.set_as_primary()


def take_address(user: User, address: str) -> None:
    """Call inside `exclusive_write`."""
    row = EmailAddress.objects.filter(user=user, email=address).first()
    if row is None:
        return
    if not row.verified and user.last_login is None:
        # With no address left to verify, either of these would let them in.
        user.set_unusable_password()
        user.socialaccount_set.all().delete()  # type: ignore[attr-defined]
    row.delete()
    user.email = main_address(user)
    if user.provider_email == address:
        user.provider_email = ""
    user.save(update_fields=["email", "provider_email", "password"])
    events.EMAIL_RELEASE.announce(None, account=user, address=address)


def set_address(user: User, actor: User | None, reason: str, address: str) -> bool:
    """For an admin, who vouches for it. It replaces all that the account has."""
    address = parse_address(address)
    with exclusive_write():
        others = EmailAddress.objects.filter(email=address, verified=True).exclude(user=user)
        if holder := others.first():
            raise Refusal(Code.INVALID_REQUEST, f"{holder.user} has the address {address}")
        EmailAddress.objects.filter(user=user).delete()
        give_address(user, address)
        events.EMAIL_SET.announce(actor, account=user, address=address, reason=reason)
    return True
