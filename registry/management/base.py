from django.core.management.base import BaseCommand


class QuickCommand(BaseCommand):
    """Runs no system checks, which import every view. `check` runs them."""

    requires_system_checks = []
