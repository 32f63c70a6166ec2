from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def note_last_sign_ins(apps: Any, schema_editor: Any) -> None:
    linked = apps.get_model("socialaccount", "SocialAccount").objects.filter(
        user=models.OuterRef("pk")
    )
    last = models.Subquery(linked.order_by("-last_login").values("last_login")[:1])
    apps.get_model("accounts", "User").objects.update(provider_seen_at=last)


class Migration(migrations.Migration):
    dependencies = [
        ("socialaccount", "0001_initial"),
        ("accounts", "0003_cache_table"),
    ]

    operations = [
        migrations.AddField(
            model_name="authorkey",
            name="trusted_publisher",
            field=models.ForeignKey(
                blank=True,
                help_text="A CI job's key signs only for the jobs of that workflow.",
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="keys",
                to="accounts.trustedpublisher",
            ),
        ),
        migrations.AddField(
            model_name="scope",
            name="is_private_only",
            field=models.BooleanField(default=False, help_text="It takes nothing public."),
        ),
        migrations.AddField(
            model_name="user",
            name="provider_seen_at",
            field=models.DateTimeField(blank=True, null=True, verbose_name="last single sign-on"),
        ),
        migrations.RunPython(note_last_sign_ins),
    ]
