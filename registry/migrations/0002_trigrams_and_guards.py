"""What the ORM cannot say: trigram indexes, and triggers that keep published rows as they are.

SQLite drops a table's triggers when a migration rebuilds the table, so such a migration must make
them again.
"""

from collections.abc import Iterator
from typing import Any

from django.db import migrations

IMMUTABLE = (
    "registry_version",
    "registry_versionfile",
    "registry_journalentry",
    "registry_revision",
)
COLUMNS = ("name", "text", "author")
REFUSAL = "published versions and the journal never change"


def postgresql() -> Iterator[str]:
    yield "CREATE EXTENSION IF NOT EXISTS pg_trgm"
    for column in COLUMNS:
        # No pending list, which every search would have to scan.
        yield (
            f"CREATE INDEX entries_{column}_trigrams ON registry_searchentry "
            f"USING gin ({column} gin_trgm_ops) WITH (fastupdate = off)"
        )
    yield (
        "CREATE FUNCTION registry_refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{REFUSAL}'; END $$"
    )
    for table in IMMUTABLE:
        yield (
            f"CREATE TRIGGER {table}_is_immutable BEFORE UPDATE OR DELETE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION registry_refuse_change()"
        )


def sqlite() -> Iterator[str]:
    index, columns = "registry_search_trigrams", ", ".join(COLUMNS)
    yield (
        f"CREATE VIRTUAL TABLE {index} USING fts5({columns}, content='registry_searchentry', "
        "content_rowid='id', tokenize='trigram case_sensitive 1')"
    )
    new, old = (", ".join(f"{row}.{c}" for c in ("id", *COLUMNS)) for row in ("new", "old"))
    add = f"INSERT INTO {index} (rowid, {columns}) VALUES ({new});"
    remove = f"INSERT INTO {index} ({index}, rowid, {columns}) VALUES ('delete', {old});"
    for name, event, body in (
        ("insert", "INSERT", add),
        ("delete", "DELETE", remove),
        ("update", f"UPDATE OF {columns}", remove + add),
    ):
        yield f"CREATE TRIGGER {index}_{name} AFTER {event} ON registry_searchentry BEGIN {body} END"
    for table in IMMUTABLE:
        for event in ("update", "delete"):
            yield (
                f"CREATE TRIGGER {table}_no_{event} BEFORE {event} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
            )


def create(apps: Any, schema_editor: Any) -> None:
    for statement in sqlite() if schema_editor.connection.vendor == "sqlite" else postgresql():
        schema_editor.execute(statement, None)


class Migration(migrations.Migration):
    dependencies = [("registry", "0001_initial")]
    operations = [migrations.RunPython(create)]
