"""Statements that are built once. Building a queryset takes ten times as long as running its SQL.

This leans on the ORM's compiler, which is why Django is pinned to one feature release.
With GGUI_PREPARED_STATEMENTS=off, the same calls go through the plain ORM.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import count
from typing import Any, Generic, TypeVar
from uuid import UUID

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.models import Expression, Field, QuerySet
from django.db.models.base import ModelState
from django.db.models.query import ModelIterable
from django.db.models.sql import UpdateQuery

from accounts.database.statements import Statement

Row = TypeVar("Row")
Change = tuple[QuerySet[Any], dict[str, Any]]  # the rows, and what to set in them

MOST_SHAPES = 256  # for each function


class _Slot(Expression):
    """Stands for an argument while the query is built."""

    def __init__(self, position: int) -> None:
        super().__init__(output_field=Field())
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        return "%s", [self]


def _shape_of(argument: Any, values: list[Any]) -> Any:
    """The part of an argument that decides the SQL. Its parameters are appended to `values`."""
    if argument is None or argument == "" or type(argument) is bool:
        return argument
    if isinstance(argument, list | tuple):
        return (type(argument), *[_shape_of(item, values) for item in argument])
    if isinstance(argument, datetime):
        argument = connections[DEFAULT_DB_ALIAS].ops.adapt_datetimefield_value(argument)
    values.append(argument.hex if type(argument) is UUID else argument)
    return _Slot


def _stand_in(shape: Any, positions: Iterator[int]) -> Any:
    """An argument of that shape, with a numbered slot in place of each parameter."""
    if shape is _Slot:
        return _Slot(next(positions))
    if type(shape) is not tuple:
        return shape
    container, *item_shapes = shape
    items = [_stand_in(item_shape, positions) for item_shape in item_shapes]
    is_named_tuple = hasattr(container, "_make")
    return container._make(items) if is_named_tuple else container(items)


def _filled(parameters: Sequence[Any], values: list[Any]) -> list[Any]:
    return [
        values[parameter.position] if type(parameter) is _Slot else parameter
        for parameter in parameters
    ]


class _ModelBuilder:
    """Builds a model from a row as unpickling does. Its constructor takes five times as long."""

    def __init__(self, klass_info: dict[str, Any], columns: list[Any]) -> None:
        self._klass_info = klass_info
        self._positions = klass_info["select_fields"]
        self._names = [columns[position][0].target.attname for position in self._positions]
        related_infos = klass_info.get("related_klass_infos", ())
        self._related = [_ModelBuilder(info, columns) for info in related_infos]

    def build(self, row: Sequence[Any]) -> Any:
        instance = object.__new__(self._klass_info["model"])
        values = map(row.__getitem__, self._positions)
        # Writing to `__dict__` skips the fields' descriptors.
        attributes = instance.__dict__
        attributes.update(zip(self._names, values, strict=True))
        state = attributes["_state"] = ModelState()
        state.adding, state.db = False, DEFAULT_DB_ALIAS
        for builder in self._related:
            related = builder.build(row)
            builder._klass_info["local_setter"](instance, None if related.pk is None else related)
        return instance


class _Select:
    def __init__(self, queryset: Any, keep_plan: bool) -> None:
        self._compiler = compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, self._parameters = compiler.as_sql()
        self._statement = Statement(sql, keep_plan=keep_plan)
        self._converters = compiler.get_converters([column[0] for column in compiler.select])
        self._builder: _ModelBuilder | None = None
        if queryset._iterable_class is ModelIterable:
            self._builder = _ModelBuilder(compiler.klass_info, compiler.select)

    def run(self, values: list[Any]) -> list[Any]:
        rows = self._statement.run(_filled(self._parameters, values)).rows
        if self._converters:
            rows = self._compiler.apply_converters(rows, self._converters)
        return list(map(self._instance if self._builder else tuple, rows))

    def _instance(self, row: Any) -> Any:
        assert self._builder
        instance = self._builder.build(row)
        for name, column in self._compiler.annotation_col_map.items():
            setattr(instance, name, row[column])
        return instance


class prepared(Generic[Row]):
    """Decorates a function that returns a queryset of models or of tuples.

    It is called once for each shape of its arguments, with stand-ins for the strings, numbers,
    times and UUIDs in them, which it may only hand to the ORM. It can look at the rest: None,
    booleans, empty strings, the lengths of lists and tuples, and keyword arguments.
    """

    keep_plan = True

    def __init__(self, build: Callable[..., QuerySet[Any, Row]]) -> None:
        self._build = build
        self._select = lru_cache(MOST_SHAPES)(self._compile)

    def __call__(self, *arguments: Any, **constants: Any) -> list[Row]:
        if not settings.GGUI_PREPARED_STATEMENTS:
            return list(self._build(*arguments, **constants))
        values: list[Any] = []
        return self._select(_shape_of(arguments, values), **constants).run(values)

    def first(self, *arguments: Any) -> Row | None:
        return next(iter(self(*arguments)), None)

    def _compile(self, shape: Any, **constants: Any) -> _Select:
        return _Select(self._build(*_stand_in(shape, count()), **constants), self.keep_plan)


class prepared_search(prepared[Row]):
    """For a query whose best plan depends on its values, as on how rare a word is."""

    keep_plan = False


def prepared_update(build: Callable[..., Change]) -> Callable[..., int]:
    """Like `prepared`. The function that results gives the number of rows that were changed."""

    @lru_cache(MOST_SHAPES)
    def compile_for(shape: Any) -> tuple[Statement, Sequence[Any]]:
        rows, fields = build(*_stand_in(shape, count()))
        query: Any = rows.query.chain(UpdateQuery)
        query.add_update_values(fields)
        sql, parameters = query.get_compiler(DEFAULT_DB_ALIAS).as_sql()
        return Statement(sql), parameters

    def update(*arguments: Any) -> int:
        if not settings.GGUI_PREPARED_STATEMENTS:
            rows, fields = build(*arguments)
            return rows.update(**fields)
        values: list[Any] = []
        statement, parameters = compile_for(_shape_of(arguments, values))
        return statement.run(_filled(parameters, values)).changed

    return update
