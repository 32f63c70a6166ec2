from accounts.changes import announce, exclusive_write
from accounts.models import User


def create_user(
    name: str, *, email: str = "", password: str | None = None, admin: bool = False
) -> User:
    """An account that the operator vouches for. Raises ValidationError."""
    user = User(username=name, email=email, is_staff=admin, is_superuser=admin)
    user.set_password(password)
    with exclusive_write():
        user.full_clean()
        user.save()
        announce("user.create", None, user, admin=admin)
    return user
