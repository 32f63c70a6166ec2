from typing import Any

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


def queue_old_gadgets(apps: Any, schema_editor: Any) -> None:
    trial, version = (apps.get_model("registry", name) for name in ("Trial", "Version"))
    gadgets = version.objects.filter(artifact__kind="gadget").values_list("pk", flat=True)
    trial.objects.bulk_create([trial(version_id=pk) for pk in gadgets], batch_size=500)


class Migration(migrations.Migration):
    dependencies = [
        ("registry", "0002_trigrams_and_guards"),
    ]

    operations = [
        migrations.CreateModel(
            name="Deprecation",
            fields=[
                (
                    "version",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="deprecation",
                        serialize=False,
                        to="registry.version",
                    ),
                ),
                ("message", models.CharField(max_length=1000)),
            ],
        ),
        migrations.CreateModel(
            name="Trial",
            fields=[
                (
                    "version",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="trial",
                        serialize=False,
                        to="registry.version",
                    ),
                ),
                (
                    "outcome",
                    models.CharField(
                        blank=True, help_text="Empty until it is tried.", max_length=16
                    ),
                ),
                ("cause", models.TextField(blank=True)),
                (
                    "due_at",
                    models.DateTimeField(
                        default=django.utils.timezone.now, help_text="When a worker may take it."
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("outcome", "")),
                        fields=["version"],
                        name="trials_to_run",
                    )
                ],
            },
        ),
        migrations.RunPython(queue_old_gadgets, migrations.RunPython.noop),
    ]
