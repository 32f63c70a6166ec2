from typing import Any

from django.apps import AppConfig
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission

PERMISSIONS = (
    "withdraw_version",
    "view_version",
    "view_artifact",
    "view_journalentry",
    "view_report",
    "change_report",
    "view_submission",
)


def ensure_moderators(app_config: AppConfig, **signal_arguments: Any) -> None:
    """After migrating, not in a migration: Django makes the permissions only then."""
    group, is_new = Group.objects.get_or_create(name="Moderators")
    if is_new:
        create_permissions(app_config, verbosity=0)  # its own receiver may not have run yet
        group.permissions.set(
            Permission.objects.filter(content_type__app_label="registry", codename__in=PERMISSIONS)
        )
