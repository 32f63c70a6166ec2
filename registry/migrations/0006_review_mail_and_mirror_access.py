from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("registry", "0005_reviews_scans_and_resets"),
    ]

    operations = [
        migrations.AddField(
            model_name="mirror",
            name="has_access",
            field=models.BooleanField(
                help_text="To private versions; empty if it never had.", null=True
            ),
        ),
        migrations.AddField(
            model_name="review",
            name="mail_due_at",
            field=models.DateTimeField(
                blank=True, help_text="Until the owners are told.", null=True
            ),
        ),
    ]
