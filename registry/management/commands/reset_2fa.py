from argparse import ArgumentParser
from typing import Any

from accounts.administration import reset_second_factors, tell_of_reset
from registry.management.base import QuickCommand, account_named, add_reason


class Command(QuickCommand):
    help = "Remove an account's second factors. Example: ggui-registry reset_2fa sam --reason Lost"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")
        add_reason(parser, required=True)

    def handle(self, *, name: str, reason: str, **options: Any) -> None:
        user = account_named(name)
        if reset_second_factors(user, None, reason):
            self.stdout.write(f"{user} can now set up a new second factor.")
            if problem := tell_of_reset(user):
                self.stderr.write(f"Tell them yourself, as {problem}.")
        else:
            self.stdout.write(f"{user} had no second factor.")
