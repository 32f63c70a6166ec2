from argparse import ArgumentParser, ArgumentTypeError

from django.core.management.base import BaseCommand, CommandError

from accounts.models import User
from conformance.system.printing import printable
from registry.models.withdrawal import LONGEST_REASON


def account_named(name: str) -> User:
    if name.isprintable():
        user = User.objects.filter(username__iexact=name).first()
        if user:
            return user
    raise CommandError(f"there is no account {printable(name)}; `ggui-registry adduser` makes one")


def add_reason(parser: ArgumentParser, *, required: bool) -> None:
    def reason(text: str) -> str:
        if required and not (text.strip() and text.isprintable() and len(text) <= LONGEST_REASON):
            raise ArgumentTypeError(f"must be one line of 1 to {LONGEST_REASON} characters")
        return printable(text)

    parser.add_argument(
        "--reason",
        type=reason,
        required=required,
        default=None if required else "",
        help="for the journal",
    )


class QuickCommand(BaseCommand):
    """Runs no system checks, which import every view. `check` runs them."""

    requires_system_checks = []
