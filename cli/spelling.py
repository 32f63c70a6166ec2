"""Misspelt keys, in files that hold other programs' keys too."""

from collections.abc import Iterable
from difflib import get_close_matches


def near_miss(wanted: str, keys: Iterable[str]) -> str | None:
    """Only a slip of a letter or two counts, since a key that is merely alike may be meant."""
    by_lower_case = {key.lower(): key for key in keys}
    close = get_close_matches(wanted.lower(), by_lower_case, n=1, cutoff=0.85)
    return by_lower_case[close[0]] if close else None
