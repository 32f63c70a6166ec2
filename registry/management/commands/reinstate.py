from argparse import ArgumentParser
from typing import Any

from accounts.administration import set_suspended
from registry.management.base import QuickCommand, account_named, add_reason


class Command(QuickCommand):
    help = "Undo a suspension. Example: ggui-registry reinstate sam"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")
        add_reason(parser, required=False)

    def handle(self, *, name: str, reason: str, **options: Any) -> None:
        user = account_named(name)
        changed = set_suspended(user, None, reason, suspended=False)
        self.stdout.write(f"Reinstated {user}." if changed else f"{user} was not suspended.")
