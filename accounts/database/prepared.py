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
    """What of an argument decides the SQL. The rest is added to `values`."""
    if argument is None or argument == "" or type(argument) is bool:
        return argument
    if isinstance(argument, list | tuple):
        return (type(argument), *[_shape_of(each, values) for each in argument])
    if isinstance(argument, datetime):
        argument = connections[DEFAULT_DB_ALIAS].ops.adapt_datetimefield_value(argument)
    values.append(argument.hex if type(argument) is UUID else argument)
    return _Slot


def _stand_in(shape: Any, positions: Iterator[int]) -> Any:
    if type(shape) is not tuple:
        return _Slot(next(positions)) if shape is _Slot else shape
    container, *items = shape
    make: Any = getattr(container, "_make", None) or container
    return make([_stand_in(each, positions) for each in items])


def _filled(parameters: Sequence[Any], values: list[Any]) -> list[Any]:
    return [values[each.position] if type(each) is _Slot else each for each in parameters]


class _Maker:
    """Makes a model from a row as unpickling does. Its constructor takes five times as long."""

    def __init__(self, about: dict[str, Any], columns: list[Any]) -> None:
        self._about, own = about, about["select_fields"]
        self._names = [columns[position][0].target.attname for position in own]
        self._positions = own
        self._related = [_Maker(each, columns) for each in about.get("related_klass_infos", ())]

    def make(self, row: Sequence[Any]) -> Any:
        instance = object.__new__(self._about["model"])
        fields = vars(instance)
        fields.update(zip(self._names, map(row.__getitem__, self._positions), strict=True))
        state = fields["_state"] = ModelState()
        state.adding, state.db = False, DEFAULT_DB_ALIAS
        for related in self._related:
            other = related.make(row)
            related._about["local_setter"](instance, None if other.pk is None else other)
        return instance


class _Select:
    def __init__(self, queryset: Any, keep_plan: bool) -> None:
        self._compiler = compiler = queryset.query.get_compiler(DEFAULT_DB_ALIAS)
        sql, self._parameters = compiler.as_sql()
        self._statement = Statement(sql, keep_plan=keep_plan)
        self._converters = compiler.get_converters([column[0] for column in compiler.select])
        of_models = queryset._iterable_class is ModelIterable
        self._maker = _Maker(compiler.klass_info, compiler.select) if of_models else None

    def run(self, values: list[Any]) -> list[Any]:
        rows = self._statement.run(_filled(self._parameters, values)).rows
        if self._converters:
            rows = self._compiler.apply_converters(rows, self._converters)
        return list(map(self._instance if self._maker else tuple, rows))

    def _instance(self, row: Any) -> Any:
        assert self._maker
        instance = self._maker.make(row)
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
