from allauth.account.models import EmailAddress
from django.core.exceptions import ValidationError

from accounts import events
from accounts.database.changes import exclusive_write
from accounts.models import User


def create_user(
    name: str, *, email: str = "", password: str | None = None, admin: bool = False
) -> User:
    """An account that the operator vouches for. Raises ValidationError."""
    user = User(username=name, email=email, is_staff=admin, is_superuser=admin)
    user.set_password(password)
    with exclusive_write():
        user.full_clean()
        if email and EmailAddress.objects.filter(email=email.lower(), verified=True).exists():
            raise ValidationError("Another account has that email address.")
        user.save()
        if email:
            EmailAddress.objects.create(user=user, email=email.lower(), verified=True, primary=True)
        events.USER_CREATE.announce(None, account=user, admin=admin)
    return user
