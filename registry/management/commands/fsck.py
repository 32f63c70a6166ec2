from typing import Any

from django.core.management.base import CommandError

from conformance.signing.trust import TrustUnavailable
from conformance.system.printing import printable
from registry.management.base import QuickCommand
from registry.models import Version
from registry.upkeep.fsck import find_faults


class Command(QuickCommand):
    help = "Check every stored file and signature. Example: ggui-registry fsck"

    def handle(self, **options: Any) -> None:
        faults = 0
        try:
            for fault in find_faults():
                self.stdout.write(printable(fault))
                faults += 1
        except TrustUnavailable as error:
            raise CommandError(error) from None
        if faults:
            raise CommandError(f"{faults} of the checks failed; see above")
        self.stdout.write(f"Versions checked: {Version.objects.count():,}. No faults.")
