from argparse import ArgumentParser
from typing import Any

from accounts.addresses import main_address
from accounts.administration import make_superuser
from registry.management.base import QuickCommand, account_named, add_reason


class Command(QuickCommand):
    help = "Make an existing account a superuser. Example: ggui-registry make_admin ops"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")
        add_reason(parser, required=False)

    def handle(self, *, name: str, reason: str, **options: Any) -> None:
        user = account_named(name)
        state = "is now" if make_superuser(user, reason) else "was already"
        self.stdout.write(f"{user} ({main_address(user) or 'no address'}) {state} an admin.")
        if not user.is_active:
            self.stdout.write(f"It is suspended until you run `ggui-registry reinstate {user}`.")
