from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from registry.management.base import QuickCommand
from registry.models.blob import StorageFault
from registry.upkeep.backup import summary_of
from registry.upkeep.restore import CannotRestore, restore_backup


class Command(QuickCommand):
    help = "Fill an empty registry from a backup. Example: ggui-registry restore monday.zip"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            contents = restore_backup(file)
        except (CannotRestore, StorageFault) as error:
            raise CommandError(error) from None
        self.stdout.write(f"Restored {file}. {summary_of(contents)}")
