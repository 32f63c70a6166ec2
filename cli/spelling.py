"""Misspelt names, and misspelt keys in files that hold other programs' keys too."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_NEAR_ENOUGH = 0.75


def near_miss(wanted: str, keys: Iterable[str]) -> str | None:
    """Only a typo of a letter or two counts, since a key that is merely similar may be intended."""
    by_lower_case = {key.lower(): key for key in keys}
    close = get_close_matches(wanted.lower(), by_lower_case, n=1, cutoff=0.85)
    return by_lower_case[close[0]] if close else None


def did_you_mean(wanted: str, names: Iterable[str]) -> list[str]:
    """A line to print, if any @scope/name is near enough."""
    likeness = {name: _likeness(wanted, name) for name in sorted(names) if name != wanted}
    close = [name for name in likeness if likeness[name] >= _NEAR_ENOUGH]
    close.sort(key=lambda name: likeness[name], reverse=True)
    return [f"Did you mean {' or '.join(close[:3])}?"] if close else []


def _likeness(wanted: str, other: str) -> float:
    """From 0 to 1. The scope counts for little."""
    scope, _, name = wanted.partition("/")
    other_scope, _, other_name = other.partition("/")
    scope_likeness = SequenceMatcher(None, scope, other_scope).ratio()
    name_likeness = SequenceMatcher(None, name, other_name).ratio()
    # One typo is a large share of a short name.
    if _differ_by_one_typo(name, other_name):
        name_likeness = max(name_likeness, _NEAR_ENOUGH)
    return (scope_likeness + 4 * name_likeness) / 5


def _differ_by_one_typo(first: str, second: str) -> bool:
    """A letter added, lost or mistyped, or two letters swapped."""
    while first and first[:1] == second[:1]:
        first, second = first[1:], second[1:]
    is_added_or_lost = first[1:] == second or first == second[1:]
    is_mistyped = first[1:] == second[1:]
    is_swapped = first[:2] == second[:2][::-1] and first[2:] == second[2:]
    return is_added_or_lost or is_mistyped or is_swapped
