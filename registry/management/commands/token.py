from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from accounts.models import User
from accounts.tokens import issue_token
from registry.management.base import QuickCommand


class Command(QuickCommand):
    help = "Print a new token for an account. Example: ggui-registry token ops"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="the account's username")

    def handle(self, *, name: str, **options: Any) -> None:
        user = User.objects.filter(username__iexact=name).first()
        if user is None:
            raise CommandError(f"there is no account {name}; `ggui-registry adduser` makes one")
        self.stdout.write(issue_token(user, "ggui-registry token"))
