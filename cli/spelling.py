"""Misspelt names, and misspelt keys in files that hold other programs' keys too."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches


def near_miss(wanted: str, keys: Iterable[str]) -> str | None:
    """Only a slip of a letter or two counts, since a key that is merely alike may be meant."""
    by_lower_case = {key.lower(): key for key in keys}
    close = get_close_matches(wanted.lower(), by_lower_case, n=1, cutoff=0.85)
    return by_lower_case[close[0]] if close else None


def did_you_mean(wanted: str, names: Iterable[str]) -> list[str]:
    """A line to print, if any @scope/name is near enough. The scope counts for little."""

    def likeness(name: str) -> float:
        scope, rest = (
            SequenceMatcher(None, a, b).ratio()
            for a, b in zip(wanted.partition("/")[::2], name.partition("/")[::2], strict=True)
        )
        return (scope + 4 * rest) / 5

    close = sorted((each for each in {*names} - {wanted} if likeness(each) >= 0.75), key=likeness)
    return [f"Did you mean {' or '.join(close[:-4:-1])}?"] if close else []
