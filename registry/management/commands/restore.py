from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.base import CommandError

from conformance.marketplaces.client_settings import steps_after_a_reset
from registry.management.base import QuickCommand
from registry.models.blob import StorageFault
from registry.upkeep.backup import summary_of
from registry.upkeep.restore import CannotRestore, restore_backup

_ON_CREDENTIALS = """Tokens, logins and grants that were revoked since then work again.
    `ggui-registry end_credentials` ends them all."""
_ON_THE_REST = """Yanks, quarantines, suspensions, removed members and new passwords are undone.
    Make them again before you serve.
  A clone of a marketplace that is ahead of the backup cannot fast-forward. Tell its users:"""


class Command(QuickCommand):
    help = "Fill an empty registry from a backup. Example: ggui-registry restore monday.zip"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--end-credentials", action="store_true", help="end every token, login and grant"
        )

    def handle(self, *, file: Path, end_credentials: bool = False, **options: Any) -> None:
        try:
            contents = restore_backup(file)
        except (CannotRestore, StorageFault) as error:
            raise CommandError(error) from None
        self.stdout.write(f"Restored {file}. {summary_of(contents)}")
        if end_credentials:
            call_command("end_credentials")
        self.stderr.write(f"All that happened after {contents['createdAt'][:16]} UTC is lost:")
        if not end_credentials:
            self.stderr.write(f"  {_ON_CREDENTIALS}")
        self.stderr.write(f"  {_ON_THE_REST}")
        for step in steps_after_a_reset("NAME", "URL"):
            self.stderr.write(f"    {step}")
