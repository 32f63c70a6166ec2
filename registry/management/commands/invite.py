from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError

from accounts.invitations import mail_invitation, make_invitation
from accounts.mail import why_not_sent
from registry.management.base import QuickCommand


class Command(QuickCommand):
    help = (
        "Mail a link to sign up with, and print it. Example: ggui-registry invite new@example.com"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")

    def handle(self, *, email: str, **options: Any) -> None:
        try:
            invitation, link = make_invitation(email, None)
        except ValidationError:
            raise CommandError(f"{email} is not an email address") from None
        self.stdout.write(link)
        if problem := why_not_sent(mail_invitation(invitation, link)):
            self.stderr.write(f"Pass this link on yourself, as {problem}.")
