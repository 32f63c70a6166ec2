from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("registry", "0003_trials_and_deprecations"),
    ]

    operations = [
        migrations.AddField(
            model_name="marketplace",
            name="held_name",
            field=models.CharField(
                blank=True, help_text="Once deleted: kept for its scope.", max_length=64
            ),
        ),
        migrations.AddField(
            model_name="marketplace",
            name="options_text",
            field=models.TextField(
                default="{}", help_text="Further keys of Claude Code's manifest."
            ),
        ),
    ]
