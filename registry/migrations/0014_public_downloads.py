from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0009_sessions_and_browser_publishing"),
        ("registry", "0013_machines_and_webhooks"),
    ]

    operations = [
        migrations.AddField(
            model_name="artifact",
            name="public_downloads",
            field=models.PositiveBigIntegerField(
                db_default=0,
                default=0,
                help_text="Of its public versions. Outsiders see only these.",
            ),
        ),
        migrations.AddField(
            model_name="dailydownloads",
            name="public_count",
            field=models.PositiveBigIntegerField(db_default=0, default=0),
        ),
        migrations.AddIndex(
            model_name="artifact",
            index=models.Index(
                fields=["public_downloads", "id"], name="artifacts_by_public_downloads"
            ),
        ),
    ]
