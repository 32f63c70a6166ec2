from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0008_read_tokens_and_notices"),
    ]

    operations = [
        migrations.AddField(
            model_name="scope",
            name="browser_publishing",
            field=models.BooleanField(
                blank=True,
                help_text="An owner's choice. Without one, its signers decide.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="user",
            name="session_salt",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="A new one ends every browser session.",
                max_length=32,
            ),
        ),
    ]
