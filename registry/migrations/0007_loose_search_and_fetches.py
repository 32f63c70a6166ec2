from collections.abc import Iterator
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

INDEX, COLUMNS = "registry_search_trigrams", ("name", "text", "author", "stems")


def sqlite() -> Iterator[str]:
    """Adding a column has dropped the triggers, and an FTS5 table cannot take one."""
    columns = ", ".join(COLUMNS)
    yield f"DROP TABLE {INDEX}"
    yield (
        f"CREATE VIRTUAL TABLE {INDEX} USING fts5({columns}, content='registry_searchentry', "
        "content_rowid='id', tokenize='trigram case_sensitive 1')"
    )
    yield f"INSERT INTO {INDEX} ({INDEX}) VALUES ('rebuild')"
    new, old = (", ".join(f"{row}.{c}" for c in ("id", *COLUMNS)) for row in ("new", "old"))
    bodies = {
        "INSERT": (add := f"INSERT INTO {INDEX} (rowid, {columns}) VALUES ({new});"),
        "DELETE": (
            remove := f"INSERT INTO {INDEX} ({INDEX}, rowid, {columns}) VALUES ('delete', {old});"
        ),
        f"UPDATE OF {columns}": remove + add,
    }
    for event, body in bodies.items():
        name = f"{INDEX}_{event.split()[0].lower()}"
        yield f"DROP TRIGGER IF EXISTS {name}"
        yield f"CREATE TRIGGER {name} AFTER {event} ON registry_searchentry BEGIN {body} END"


def index_stems(apps: Any, schema_editor: Any) -> None:
    on_postgresql = (
        "CREATE INDEX entries_stems_trigrams ON registry_searchentry "
        "USING gin (stems gin_trgm_ops) WITH (fastupdate = off)"
    )
    for statement in sqlite() if schema_editor.connection.vendor == "sqlite" else [on_postgresql]:
        schema_editor.execute(statement, None)


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_quotas_and_ci_jobs"),
        ("registry", "0006_review_mail_and_mirror_access"),
    ]

    operations = [
        migrations.CreateModel(
            name="DailyFetches",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField()),
                (
                    "reader",
                    models.BigIntegerField(help_text="The id of an account, or 0 with no token."),
                ),
                ("count", models.PositiveBigIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="SkillText",
            fields=[
                (
                    "version",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="registry.version",
                    ),
                ),
                ("text", models.TextField()),
            ],
        ),
        migrations.AddField(
            model_name="searchentry",
            name="stems",
            field=models.TextField(db_default="", default=""),
        ),
        migrations.AddIndex(
            model_name="searchentry",
            index=models.Index(
                fields=["kind", "published_at", "id"], name="entries_by_kind_and_time"
            ),
        ),
        migrations.AddField(
            model_name="dailyfetches",
            name="marketplace",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="daily_fetches",
                to="registry.marketplace",
            ),
        ),
        migrations.AddConstraint(
            model_name="dailyfetches",
            constraint=models.UniqueConstraint(
                fields=("marketplace", "day", "reader"), name="one_count_a_day_and_reader"
            ),
        ),
        migrations.RunPython(index_stems),
    ]
