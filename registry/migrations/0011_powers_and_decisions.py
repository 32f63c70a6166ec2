from typing import Any

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


def keep_decisions(apps: Any, schema_editor: Any) -> None:
    """Who decided, when and why was only in the journal, under a subject in words."""
    journal = apps.get_model("registry", "JournalEntry").objects
    decisions = journal.filter(action__in=["review.approved", "review.rejected"])
    last = {(entry.scope_id, entry.subject): entry for entry in decisions.order_by("pk").iterator()}
    reviews = apps.get_model("registry", "Review").objects.exclude(verdict="waiting")
    for review in reviews.select_related("marketplace", "version__artifact__scope").iterator():
        marketplace, artifact = review.marketplace, review.version.artifact
        version = f"{artifact.scope.name}/{artifact.name}@{review.version.number}"
        entry = last.get((marketplace.scope_id, f"{version} in {marketplace.name}"))
        if entry is None or entry.action != f"review.{review.verdict}":
            continue
        if entry.created_at >= marketplace.created_at:  # and not of a deleted namesake
            review.decided_by_id, review.decided_at = entry.actor_id, entry.created_at
            review.reason = entry.detail.get("reason") or ""
            review.save(update_fields=["decided_by", "decided_at", "reason"])


class Migration(migrations.Migration):
    dependencies = [
        ("registry", "0010_grants_of_former_members"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Recurrence",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StoredInspection",
            fields=[
                (
                    "version",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="inspection",
                        serialize=False,
                        to="registry.version",
                    ),
                ),
                (
                    "format",
                    models.PositiveSmallIntegerField(
                        db_index=True,
                        default=0,
                        help_text="A worker reads it again if this is an earlier one.",
                    ),
                ),
                ("text", models.TextField(blank=True)),
                (
                    "due_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, help_text="When a worker may take it."
                    ),
                ),
            ],
        ),
        migrations.RemoveConstraint(
            model_name="scan",
            name="one_scan_each",
        ),
        migrations.AddField(
            model_name="marketplace",
            name="hold",
            field=models.CharField(
                choices=[("all", "All"), ("risky", "Risky")],
                db_default="all",
                default="all",
                max_length=16,
            ),
        ),
        migrations.AddField(
            model_name="review",
            name="decided_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="review",
            name="decided_by",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="review",
            name="reason",
            field=models.TextField(blank=True, db_default="", default=""),
        ),
        migrations.AddField(
            model_name="scan",
            name="command_digest",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="What tells scanners apart.",
                max_length=64,
            ),
        ),
        migrations.AddIndex(
            model_name="scan",
            index=models.Index(fields=["command_digest", "version"], name="scans_by_command"),
        ),
        migrations.AddConstraint(
            model_name="scan",
            constraint=models.UniqueConstraint(
                condition=models.Q(("command_digest", ""), _negated=True),
                fields=("command_digest", "version"),
                name="one_scan_a_command",
            ),
        ),
        migrations.AddField(
            model_name="recurrence",
            name="original",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="registry.version"
            ),
        ),
        migrations.AddField(
            model_name="recurrence",
            name="version",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="recurrences",
                to="registry.version",
            ),
        ),
        migrations.AddConstraint(
            model_name="recurrence",
            constraint=models.UniqueConstraint(fields=("version", "original"), name="recurs_once"),
        ),
        migrations.RunPython(keep_decisions),
    ]
