from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from registry.management.base import QuickCommand
from registry.models.blob import StorageFault
from registry.upkeep.backup import write_backup


class Command(QuickCommand):
    help = "Save everything to one file, while serving. Example: ggui-registry backup monday.zip"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *, file: Path, **options: Any) -> None:
        try:
            rows = write_backup(file)
        except StorageFault as error:
            raise CommandError(f"{error}; `ggui-registry fsck` names the version") from None
        except OSError as error:
            raise CommandError(f"cannot write {file}: {error.strerror}") from None
        self.stdout.write(f"Saved to {file}. Versions: {rows['registry_version']:,}.")
