import getpass
import os
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError

from accounts.models import User
from accounts.users import create_user
from registry.management.base import QuickCommand


class Command(QuickCommand):
    help = (
        "Make an account. Its password comes from GGUI_PASSWORD or a prompt; with neither it has "
        "none. Example: ggui-registry adduser ops --email ops@example.com --admin"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--email", default="", help="counts as verified")
        parser.add_argument("--admin", action="store_true", help="may do everything in the admin")

    def handle(self, *, name: str, email: str, admin: bool, **options: Any) -> None:
        password = os.environ.get("GGUI_PASSWORD") or _ask_for_password()
        try:
            create_user(name, email=email, password=password, admin=admin)
        except ValidationError as error:
            problem = f"{name}: {' '.join(error.messages)}"
            if admin and name.isprintable() and User.objects.filter(username__iexact=name).exists():
                problem += f" `ggui-registry make_admin {name}` makes that account an admin."
            raise CommandError(problem) from None
        what = "admin" if admin else "account"
        remark = "" if password else ", with no password"
        self.stdout.write(f"Made the {what} {name}{remark}.")


def _ask_for_password() -> str | None:
    if not sys.stdin.isatty():
        return None
    password = getpass.getpass("Password (empty for none): ")
    if password and getpass.getpass("Again: ") != password:
        raise CommandError("the two passwords differ")
    return password or None
