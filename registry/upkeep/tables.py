"""A table's rows as lines of JSON, the same from either database."""

import json
from base64 import b64encode
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import islice
from typing import Any

from django.apps.registry import Apps
from django.db import connection
from django.db.models import Field, JSONField, Model, QuerySet

BATCH = 200


def tables_of(apps: Apps) -> dict[str, type[Model]]:
    models = apps.get_models(include_auto_created=True)
    return {
        model._meta.db_table: model
        for model in models
        if model._meta.managed and not model._meta.proxy
    }


def dump_rows(rows: QuerySet[Any]) -> Iterator[bytes]:
    names = [field.attname for field in rows.model._meta.local_concrete_fields]
    for row in rows.order_by("pk").values(*names).iterator(BATCH):
        yield json.dumps(row, default=_as_text).encode() + b"\n"


def load_rows(model: type[Model], lines: Iterable[bytes]) -> int:
    """In SQL, since the ORM would put the present in `auto_now` fields."""
    fields = model._meta.local_concrete_fields
    quote = connection.ops.quote_name
    columns = ", ".join(quote(str(field.column)) for field in fields)
    places = ", ".join(["%s"] * len(fields))
    statement = f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({places})"
    rows = map(json.loads, lines)
    loaded = 0
    with connection.cursor() as cursor:
        while batch := list(islice(rows, BATCH)):
            cursor.executemany(statement, [_stored_row(fields, row) for row in batch])
            loaded += len(batch)
    return loaded


def _as_text(value: object) -> str:
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    return value.isoformat() if isinstance(value, date) else str(value)


def _stored_row(fields: "Iterable[Field[Any, Any]]", row: dict[str, Any]) -> list[Any]:
    return [_stored(field, row[field.attname]) for field in fields]


def _stored(field: "Field[Any, Any]", value: Any) -> Any:
    if value is not None and not isinstance(field, JSONField):
        value = field.to_python(value)
    return field.get_db_prep_save(value, connection)
