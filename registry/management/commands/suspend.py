from argparse import ArgumentParser
from typing import Any

from accounts.administration import set_suspended
from accounts.models import TrustedPublisher
from registry.management.base import QuickCommand, account_named, add_reason


class Command(QuickCommand):
    help = (
        "Stop an account's sign-in, tokens and grants at once. "
        "Example: ggui-registry suspend sam --reason Left"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")
        add_reason(parser, required=True)

    def handle(self, *, name: str, reason: str, **options: Any) -> None:
        user = account_named(name)
        changed = set_suspended(user, None, reason, suspended=True)
        self.stdout.write(f"Suspended {user}." if changed else f"{user} was already suspended.")
        for publisher in TrustedPublisher.objects.filter(created_by=user).order_by("pk"):
            self.stdout.write(
                f"{publisher} can publish to {publisher.scope} once an owner adds it again."
            )
