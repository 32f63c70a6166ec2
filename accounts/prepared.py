"""Queries that are built once. Building a queryset takes ten times as long as running its SQL.

This leans on the ORM's compiler, which is why Django is pinned to one feature release.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Generic, TypeVar
from uuid import UUID

from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Expression, Field, QuerySet
from django.db.models import query as orm

Row = TypeVar("Row")


class _Slot(Expression):
    """Stands for an argument while the query is built."""

    def __init__(self, position: int) -> None:
        super().__init__(output_field=Field())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


class _Statement:
    def __init__(self, queryset: Any) -> None:
        self._compiler = compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        self._sql, self._parameters = compiler.as_sql()
        self._converters = compiler.get_converters([column[0] for column in compiler.select])
        self._model = queryset.model if queryset._iterable_class is orm.ModelIterable else None
        if self._model:
            own = compiler.klass_info["select_fields"]
            self._own = slice(own[0], own[-1] + 1)
            self._names = [column[0].target.attname for column in compiler.select[self._own]]
            self._related = vars(orm)["get_related_populators"](
                compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS
            )

    def run(self, values: Sequence[Any]) -> list[Any]:
        parameters = [values[p.position] if type(p) is _Slot else p for p in self._parameters]
        rows = _fetch(self._sql, parameters)
        if self._converters:
            rows = self._compiler.apply_converters(rows, self._converters)
        return [self._instance(row) if self._model else tuple(row) for row in rows]

    def _instance(self, row: Sequence[Any]) -> Any:
        assert self._model
        instance = self._model.from_db(DEFAULT_DB_ALIAS, self._names, row[self._own])
        for related in self._related:
            related.populate(row, instance)
        for name, column in self._compiler.annotation_col_map.items():
            setattr(instance, name, row[column])
        return instance


def _fetch(sql: str, parameters: list[Any]) -> Any:
    connection = connections[DEFAULT_DB_ALIAS]
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            return cursor.execute(sql, parameters).fetchall()
        from psycopg import Cursor

        # Django's own cursor sends plain text, which PostgreSQL has to plan each time.
        connection.validate_no_broken_transaction()
        with connection.wrap_database_errors, Cursor(connection.connection) as planned:
            return planned.execute(sql.encode(), parameters, prepare=True).fetchall()


class prepared(Generic[Row]):
    """Decorates a function that returns a queryset of models or of tuples.

    Its arguments are strings, integers and UUIDs, or lists of them that are not empty. It may only
    hand them to the ORM, for it is called once, with stand-ins.
    """

    def __init__(self, build: Callable[..., QuerySet[Any, Row]]) -> None:
        self._build = build
        self._statement = lru_cache(256)(self._compile)

    def __call__(self, *arguments: Any) -> list[Row]:
        lengths = tuple(len(each) if type(each) is list else None for each in arguments)
        flat = (v for each in arguments for v in (each if type(each) is list else [each]))
        return self._statement(lengths).run([v.hex if type(v) is UUID else v for v in flat])

    def first(self, *arguments: Any) -> Row | None:
        return next(iter(self(*arguments)), None)

    def _compile(self, lengths: tuple[int | None, ...]) -> _Statement:
        slots = (_Slot(position) for position in range(sum(n or 1 for n in lengths)))
        stand_ins = [[next(slots) for _ in range(n)] if n else next(slots) for n in lengths]
        return _Statement(self._build(*stand_ins))
