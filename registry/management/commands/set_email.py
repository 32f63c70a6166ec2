from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from accounts.addresses import set_address
from conformance.errors import Refusal
from registry.management.base import QuickCommand, account_named, add_reason


class Command(QuickCommand):
    help = (
        "Replace an account's addresses with one that counts as verified. "
        "Example: ggui-registry set_email ops ops@example.com"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")
        parser.add_argument("email")
        add_reason(parser, required=False)

    def handle(self, *, name: str, email: str, reason: str, **options: Any) -> None:
        user = account_named(name)
        try:
            set_address(user, None, reason, email)
        except Refusal as refusal:
            raise CommandError(refusal) from None
        self.stdout.write(f"The address of {user} is now {user.email}.")
