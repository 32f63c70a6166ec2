from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("registry", "0011_powers_and_decisions"),
    ]

    operations = [
        migrations.AddField(
            model_name="marketplace",
            name="journal_checked",
            field=models.BigIntegerField(db_default=-1, default=-1),
        ),
        migrations.AddField(
            model_name="marketplace",
            name="stamp",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="Random, and new whenever it is revised. A git cache is current if it has this.",
                max_length=32,
            ),
        ),
        migrations.AddField(
            model_name="marketplaceentry",
            name="source",
            field=models.CharField(
                blank=True,
                db_default="",
                default="",
                help_text="The import that brought it.",
                max_length=400,
            ),
        ),
    ]
