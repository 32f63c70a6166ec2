from argparse import ArgumentParser
from typing import Any

from accounts.tokens import issue_token
from registry.management.base import QuickCommand, account_named


class Command(QuickCommand):
    help = "Print a new token for an account. Example: ggui-registry token ops"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")

    def handle(self, *, name: str, **options: Any) -> None:
        self.stdout.write(issue_token(account_named(name), "ggui-registry token"))
