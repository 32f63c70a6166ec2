"""Substring search through each database's trigram index."""

from collections.abc import Sequence
from typing import Literal

from django.db import connection
from django.db.models import Q
from django.db.models.expressions import RawSQL

_FTS_MATCH = "SELECT rowid FROM registry_search_trigrams WHERE registry_search_trigrams MATCH %s"


def contains_all(column: Literal["name", "text", "author"], needles: Sequence[str]) -> Q:
    """Selects the search entries whose column holds every one of the case-folded needles."""
    # PostgreSQL's index serves LIKE by itself. SQLite's is a table, and needs three characters.
    indexed = [n for n in needles if len(n) >= 3] if connection.vendor == "sqlite" else []
    condition = Q(*((f"{column}__contains", n) for n in needles if n not in indexed))
    if indexed:
        phrases = " AND ".join('"{}"'.format(needle.replace('"', '""')) for needle in indexed)
        condition &= Q(pk__in=RawSQL(_FTS_MATCH, [f"{column} : ({phrases})"]))
    return condition
