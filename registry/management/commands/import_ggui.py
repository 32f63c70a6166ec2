from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from conformance.errors import Refusal
from conformance.system.printing import printable
from registry.management.base import QuickCommand
from registry.mirrors.ggui_folder import FAILED, GguiFolder


class Command(QuickCommand):
    help = "Take over the data of ggui's own server. Example: ggui-registry import_ggui /srv/ggui"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="DIR")

    def handle(self, *, folder: Path, **options: Any) -> None:
        failures = 0
        try:
            for subject, outcome in GguiFolder(folder).take_over():
                self.stdout.write(printable(f"{subject}: {outcome}"))
                if outcome.startswith(FAILED):
                    failures += 1
        except Refusal as refusal:
            raise CommandError(refusal) from None
        if failures:
            raise CommandError(f"{failures} could not be taken over; all else was")
