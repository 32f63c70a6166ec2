"""Runs finished SQL on Django's connection, and in its transaction, but without its cursor.

That cursor rewrites the text on every call for SQLite, and makes PostgreSQL plan it on every call.
It is still used while queries are being counted.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections


class Result(NamedTuple):
    rows: Any
    changed: int
    last_id: int | None  # on SQLite


class Statement:
    def __init__(self, sql: str, *, keep_plan: bool = True) -> None:
        self._sql, self._keep_plan = sql, keep_plan
        parameter_count = sql.replace("%%", "").count("%s")
        self._for_sqlite = sql % (("?",) * parameter_count)

    def run(self, parameters: Sequence[Any]) -> Result:
        connection = connections[DEFAULT_DB_ALIAS]
        if connection.queries_logged or not settings.GGUI_PREPARED_STATEMENTS:
            with connection.cursor() as cursor:
                cursor.execute(self._sql, parameters)
                return _result(cursor)
        if connection.connection is None:
            connection.ensure_connection()
        connection.validate_no_broken_transaction()
        with connection.wrap_database_errors:
            if connection.vendor == "sqlite":
                return _result(connection.connection.execute(self._for_sqlite, parameters))
            from psycopg import Cursor

            with Cursor(connection.connection) as direct:
                direct.execute(self._sql.encode(), parameters, prepare=self._keep_plan)
                rows = direct.fetchall() if direct.rownumber is not None else []
                return Result(rows, direct.rowcount, last_id=None)


def _result(cursor: Any) -> Result:
    rows = cursor.fetchall() if cursor.description else []
    return Result(rows, cursor.rowcount, getattr(cursor, "lastrowid", None))
