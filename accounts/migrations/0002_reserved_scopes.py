"""Scopes that would mislead in a stranger's hands. Having no members, they wait for an admin."""

from typing import Any

from django.db import migrations

RESERVED = (
    "@ggui-ai @ggui @guuey @anthropic @claude @openai @google @gemini @meta @microsoft @aws "
    "@amazon @apple"
)


def reserve(apps: Any, schema_editor: Any) -> None:
    scope = apps.get_model("accounts", "Scope")
    scope.objects.bulk_create(scope(name=name) for name in RESERVED.split())


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [migrations.RunPython(reserve)]
