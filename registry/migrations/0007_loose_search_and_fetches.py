from collections.abc import Iterator
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

INDEXES = {
    "registry_search_trigrams": ("text", "author"),
    "registry_search_names": ("name",),
    "registry_search_stems": ("stems",),
}


def sqlite() -> Iterator[str]:
    yield "DROP TABLE registry_search_trigrams"
    for index, columns in INDEXES.items():
        yield from index_on_sqlite(index, columns)


def index_on_sqlite(index: str, names: tuple[str, ...]) -> Iterator[str]:
    columns = ", ".join(names)
    yield (
        f"CREATE VIRTUAL TABLE {index} USING fts5({columns}, content='registry_searchentry', "
        "content_rowid='id', tokenize='trigram case_sensitive 1')"
    )
    yield f"INSERT INTO {index} ({index}) VALUES ('rebuild')"
    new, old = (", ".join(f"{row}.{c}" for c in ("id", *names)) for row in ("new", "old"))
    add = f"INSERT INTO {index} (rowid, {columns}) VALUES ({new});"
    remove = f"INSERT INTO {index} ({index}, rowid, {columns}) VALUES ('delete', {old});"
    bodies = {"INSERT": add, "DELETE": remove, f"UPDATE OF {columns}": remove + add}
    for event, body in bodies.items():
        name = f"{index}_{event.split()[0].lower()}"
        yield f"DROP TRIGGER IF EXISTS {name}"
        yield f"CREATE TRIGGER {name} AFTER {event} ON registry_searchentry BEGIN {body} END"


def index_stems(apps: Any, schema_editor: Any) -> None:
    on_postgresql = (
        "CREATE INDEX entries_stems_trigrams ON registry_searchentry "
        "USING gin (stems gin_trgm_ops) WITH (fastupdate = off)"
    )
    for statement in sqlite() if schema_editor.connection.vendor == "sqlite" else [on_postgresql]:
        schema_editor.execute(statement, None)


def unmanaged(name: str, table: str) -> migrations.CreateModel:
    entry: Any = models.OneToOneField(
        "registry.searchentry",
        models.DO_NOTHING,
        db_column="rowid",
        primary_key=True,
        related_name="%(class)s",
        serialize=False,
    )
    fields = [
        ("entry", entry),
        ("position", models.BigIntegerField(db_column="_rowid_")),
        ("query", models.TextField(db_column=table)),
    ]
    return migrations.CreateModel(name, fields, {"db_table": table, "managed": False})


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
        unmanaged("NameTrigrams", "registry_search_names"),
        unmanaged("StemTrigrams", "registry_search_stems"),
        migrations.RunPython(index_stems),
    ]
