"""Substring search through each database's trigram index."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from django.db import connection
from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from registry.models import SearchEntry
from registry.models.search import NameTrigrams, StemTrigrams, Trigrams

Column = Literal["name", "text", "author", "stems"]

_FTS = {"name": NameTrigrams, "text": Trigrams, "author": Trigrams, "stems": StemTrigrams}


class Needles(NamedTuple):
    """Case-folded strings that a column must all hold, spelt for this database."""

    fts_query: str
    plain: list[str]


def needles(column: Column, strings: Sequence[str]) -> Needles:
    # PostgreSQL's index serves LIKE by itself. SQLite's is a table, and needs three characters.
    if connection.vendor != "sqlite":
        return Needles("", list(strings))
    phrases = [_quoted(string) for string in strings if len(string) >= 3]
    too_short = [string for string in strings if len(string) < 3]
    if not phrases:
        return Needles("", too_short)
    return Needles(f"{column} : ({' AND '.join(phrases)})", too_short)


def _quoted(string: str) -> str:
    escaped = string.replace('"', '""')
    return f'"{escaped}"'


def contains_all(column: Column, wanted: Needles) -> Q:
    condition = like_all(column, wanted.plain)
    if wanted.fts_query:
        table = _FTS[column]._meta.db_table
        matches = RawSQL(f"SELECT rowid FROM {table} WHERE {table} MATCH %s", [wanted.fts_query])
        return condition & Q(pk__in=matches)
    return condition


def newest_containing(
    entries: QuerySet[SearchEntry], column: Column, wanted: Needles
) -> QuerySet[SearchEntry]:
    """In the index's own order, so that reading can stop after a page."""
    entries = entries.filter(like_all(column, wanted.plain))
    if wanted.fts_query:
        fts = _FTS[column]._meta.model_name
        return entries.filter(**{f"{fts}__query": wanted.fts_query}).order_by(f"-{fts}__position")
    return entries.order_by("-pk")


class Alternatives(NamedTuple):
    """Several lists of strings, of which a column must hold one whole."""

    fts_query: str
    plain: list[list[str]]


def alternatives(column: Column, lists: list[list[str]]) -> Alternatives:
    """Each string must have three characters or more."""
    if connection.vendor != "sqlite":
        return Alternatives("", lists)
    return Alternatives(" OR ".join(needles(column, strings).fts_query for strings in lists), [])


def newest_containing_any(
    entries: QuerySet[SearchEntry], column: Column, wanted: Alternatives
) -> QuerySet[SearchEntry]:
    holds_one = Q()
    for strings in wanted.plain:
        holds_one |= like_all(column, strings)
    return newest_containing(entries.filter(holds_one), column, Needles(wanted.fts_query, []))


def like_all(column: Column, strings: Sequence[str]) -> Q:
    return Q(*((f"{column}__contains", each) for each in strings))
