from typing import Any

from registry.management.base import QuickCommand
from registry.moderation.credentials import end_all_credentials


class Command(QuickCommand):
    help = "End every token, login, grant and invitation. Example: ggui-registry end_credentials"

    def handle(self, **options: Any) -> None:
        end_all_credentials()
        self.stdout.write("Every token, login, grant and invitation has ended.")
