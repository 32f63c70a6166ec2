"""Substring search through each database's trigram index."""

from collections.abc import Sequence
from typing import Literal

from django.db import connection
from django.db.models import Q, QuerySet
from django.db.models.expressions import RawSQL

from registry.models import SearchEntry

Column = Literal["name", "text", "author"]

_FTS_MATCH = "SELECT rowid FROM registry_search_trigrams WHERE registry_search_trigrams MATCH %s"


def contains_all(column: Column, needles: Sequence[str]) -> Q:
    """Selects the search entries whose column holds every one of the case-folded needles."""
    condition, match = _conditions(column, needles)
    return condition & Q(pk__in=RawSQL(_FTS_MATCH, [match])) if match else condition


def newest_containing(
    entries: QuerySet[SearchEntry], column: Column, needles: Sequence[str]
) -> QuerySet[SearchEntry]:
    """The same, in the index's own order, so that reading can stop after a page."""
    condition, match = _conditions(column, needles)
    if match:
        return entries.filter(condition, trigrams__query=match).order_by("-trigrams__position")
    return entries.filter(condition).order_by("-pk")


def _conditions(column: Column, needles: Sequence[str]) -> tuple[Q, str]:
    # PostgreSQL's index serves LIKE by itself. SQLite's is a table, and needs three characters.
    indexed = [n for n in needles if len(n) >= 3] if connection.vendor == "sqlite" else []
    phrases = " AND ".join('"{}"'.format(needle.replace('"', '""')) for needle in indexed)
    others = Q(*((f"{column}__contains", n) for n in needles if n not in indexed))
    return others, phrases and f"{column} : ({phrases})"
