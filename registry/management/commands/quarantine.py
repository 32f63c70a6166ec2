from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from conformance.system.printing import printable
from registry.machines.alerts import after_a_quarantine
from registry.management.base import QuickCommand, add_reason
from registry.mirrors.adopting import known_version
from registry.models import WithdrawalKind
from registry.moderation.withdrawals import withdraw


class Command(QuickCommand):
    help = (
        "Stop serving a version and its files. "
        "Example: ggui-registry quarantine @acme/review@1.2.0 --reason 'Holds a token'"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("label", metavar="@SCOPE/NAME@VERSION")
        add_reason(parser, required=True)

    def handle(self, *, label: str, reason: str, **options: Any) -> None:
        artifact_id, _, number = printable(label).rpartition("@")
        version = known_version(artifact_id, number)
        if not version:
            raise CommandError(
                f"there is no version {printable(label)}; name it as @scope/name@1.2.3"
            )
        withdraw(version, WithdrawalKind.QUARANTINE, reason, None, by_operator=True)
        self.stdout.write(f"{version} is in quarantine. {after_a_quarantine(version)}".strip())
