"""A removed member's grants had only stopped working, and would have come back with the member."""

from typing import Any

from django.db import migrations
from django.db.models import Exists, OuterRef
from django.utils import timezone


def _revoke_them(apps: Any, schema_editor: Any) -> None:
    memberships = apps.get_model("accounts", "Membership").objects.filter(
        user=OuterRef("created_by"), scope=OuterRef("version__artifact__scope")
    )
    grants = apps.get_model("registry", "Grant").objects
    private = grants.filter(revoked_at=None, version__visibility="private")
    private.filter(~Exists(memberships)).update(revoked_at=timezone.now())


class Migration(migrations.Migration):
    dependencies = [("registry", "0009_journal_keys_and_deletion_dates")]

    operations = [migrations.RunPython(_revoke_them)]
