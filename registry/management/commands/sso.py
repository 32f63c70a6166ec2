from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from accounts.sso.identities import (
    configured_issuer,
    links_by_issuer,
    move_links,
    shared_accounts,
    unlink,
)
from conformance.errors import Refusal
from conformance.system.printing import printable
from registry.management.base import QuickCommand, account_named, add_reason


class Command(QuickCommand):
    help = (
        "Manage the links between accounts and single sign-on. "
        "Example: ggui-registry sso move https://old-login.example.com"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        verbs = parser.add_subparsers(dest="verb", required=True)
        verbs.add_parser("list", help="count the linked accounts of each issuer")
        move = verbs.add_parser(
            "move", help="move an issuer's links to GGUI_SSO_URL, which must give the same subs"
        )
        move.add_argument("issuer", metavar="OLD_ISSUER", help="as `list` shows it")
        add_reason(move, required=False)
        unlinking = verbs.add_parser("unlink", help="let an account's address link it anew")
        unlinking.add_argument("name", help="the account's username")
        add_reason(unlinking, required=False)

    def handle(self, *, verb: str, **options: Any) -> None:
        try:
            if verb == "list":
                self._list()
            elif verb == "move":
                self._move(printable(options["issuer"]), options["reason"])
            else:
                self._unlink(options["name"], options["reason"])
        except Refusal as refusal:
            raise CommandError(refusal) from None

    def _list(self) -> None:
        self.stdout.write(f"GGUI_SSO_URL names {configured_issuer() or 'no provider'}.")
        for issuer, count in links_by_issuer().most_common():
            self.stdout.write(f"{count:6}  {printable(issuer) or repr('')}")

        for username in shared_accounts():
            self.stdout.write(f"Several people at one issuer sign in as {username}. Unlink it.")

    def _move(self, old_issuer: str, reason: str) -> None:
        moved, left_behind = move_links(old_issuer, reason)
        self.stdout.write(f"Links moved to {configured_issuer()}: {moved}.")
        for user in left_behind:
            self.stdout.write(f"Not moved: {user}, or its sub, is linked there already.")

    def _unlink(self, name: str, reason: str) -> None:
        user = account_named(name)
        if not unlink(user, None, reason):
            self.stdout.write(f"{user} has no link to single sign-on.")
            return
        self.stdout.write(f"Unlinked {user}. The next sign-in with its address links it again.")
