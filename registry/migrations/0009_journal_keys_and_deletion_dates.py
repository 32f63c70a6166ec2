import json
from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models
from django.utils import timezone


def date_the_deleted(apps: Any, schema_editor: Any) -> None:
    """A deleted marketplace was renamed to ~ and its id. It gets its name back, and a date."""
    journal = apps.get_model("registry", "JournalEntry").objects
    deleted = apps.get_model("registry", "Marketplace").objects.filter(name__startswith="~")
    for marketplace in deleted:
        marketplace.name = _former_name(marketplace)
        deletions = journal.filter(
            action="marketplace.delete",
            scope=marketplace.scope_id,
            subject=marketplace.name,
            created_at__gte=marketplace.created_at,
        )
        deletion = deletions.order_by("pk").first()
        marketplace.deleted_at = deletion.created_at if deletion else timezone.now()
        marketplace.save(update_fields=["name", "deleted_at"])


def _former_name(marketplace: Any) -> str:
    if marketplace.held_name:
        return str(marketplace.held_name)
    if revision := marketplace.revisions.order_by("pk").first():
        return str(json.loads(revision.header_text)["name"])
    return f"marketplace-{marketplace.pk}"  # its name was freed, and it never served anything


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_quotas_and_ci_jobs"),
        ("registry", "0008_stems_of_what_is_published"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="journalentry",
            name="account",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="journalentry",
            name="marketplace",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="journal",
                to="registry.marketplace",
            ),
        ),
        migrations.AddField(
            model_name="marketplace",
            name="deleted_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AlterField(
            model_name="marketplace",
            name="name",
            field=models.CharField(db_index=True, max_length=64),
        ),
        migrations.AddConstraint(
            model_name="marketplace",
            constraint=models.UniqueConstraint(
                condition=models.Q(("deleted_at", None)),
                fields=("name",),
                name="one_marketplace_a_name",
            ),
        ),
        migrations.RunPython(date_the_deleted),
    ]
