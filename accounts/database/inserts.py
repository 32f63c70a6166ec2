"""Inserts whose SQL is built once, for the rows that every publish writes."""

from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Model

from accounts.database.statements import Statement

MOST_ROWS_AN_INSERT = 50

Instance = TypeVar("Instance", bound=Model)


def insert(row: Instance) -> Instance:
    """`objects.create`, for a model with no `save` of its own and no signals."""
    if not settings.GGUI_PREPARED_STATEMENTS:
        row.save(force_insert=True)
        return row
    new_id = _insert([row], unless_present=False)
    if row._meta.auto_field:
        row.pk = new_id
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
    return row


def insert_all(rows: Sequence[Model], *, unless_present: bool = False) -> None:
    """`objects.bulk_create`, except that the rows do not learn their ids."""
    if rows and not settings.GGUI_PREPARED_STATEMENTS:
        type(rows[0])._default_manager.bulk_create(rows, ignore_conflicts=unless_present)
        return
    for start in range(0, len(rows), MOST_ROWS_AN_INSERT):
        _insert(rows[start : start + MOST_ROWS_AN_INSERT], unless_present)


def _insert(rows: Sequence[Model], unless_present: bool) -> Any:
    connection = connections[DEFAULT_DB_ALIAS]
    statement, fields = _insert_statement(type(rows[0]), len(rows), unless_present)
    values = []
    for row in rows:
        for field in fields:
            values.append(field.get_db_prep_save(field.pre_save(row, add=True), connection))
    result = statement.run(values)
    return result.rows[0][0] if result.rows else result.last_id


@cache
def _insert_statement(
    model: Any, row_count: int, unless_present: bool
) -> tuple[Statement, list[Any]]:
    connection = connections[DEFAULT_DB_ALIAS]
    meta = model._meta
    quote = connection.ops.quote_name
    fields = [field for field in meta.concrete_fields if field is not meta.auto_field]
    columns = ", ".join(quote(field.column) for field in fields)
    placeholders = ", ".join(["%s"] * len(fields))
    values = ", ".join([f"({placeholders})"] * row_count)
    sql = f"INSERT INTO {quote(meta.db_table)} ({columns}) VALUES {values}"
    if unless_present:
        sql += " ON CONFLICT DO NOTHING"
    if connection.vendor == "postgresql":
        sql += f" RETURNING {quote(meta.pk.column)}"
    return Statement(sql), fields
