from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from registry.management.base import QuickCommand
from registry.models.blob import StorageFault
from registry.upkeep.backup import CannotBackUp, summary_of, write_backup


class Command(QuickCommand):
    help = "Save everything to one file, while serving. Example: ggui-registry backup monday.zip"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--skip-damaged", action="store_true", help="leave out files that cannot be read"
        )

    def handle(self, *, file: Path, skip_damaged: bool, **options: Any) -> None:
        try:
            contents = write_backup(file, skip_damaged=skip_damaged)
        except CannotBackUp as error:
            raise CommandError(error) from None
        except StorageFault as error:
            advice = "`ggui-registry fsck` names the version, and --skip-damaged saves the rest"
            raise CommandError(f"{error}; {advice}") from None
        except OSError as error:
            raise CommandError(f"cannot write {file}: {error.strerror}") from None
        self.stdout.write(f"Saved to {file}. {summary_of(contents)}")
