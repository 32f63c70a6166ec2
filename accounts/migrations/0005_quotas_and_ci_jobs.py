from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_people_and_job_keys"),
    ]

    operations = [
        migrations.AddField(
            model_name="scope",
            name="quota_mb",
            field=models.PositiveIntegerField(
                blank=True, help_text="Empty for the registry's own; 0 for no limit.", null=True
            ),
        ),
        migrations.AddField(
            model_name="spentidentitytoken",
            name="address",
            field=models.CharField(
                blank=True, help_text="Whence it may come again.", max_length=64
            ),
        ),
        migrations.AddField(
            model_name="token",
            name="is_of_a_pull_request",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="trustedpublisher",
            name="needs_protected_ref",
            field=models.BooleanField(default=False),
        ),
    ]
