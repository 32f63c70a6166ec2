"""Scopes, names and versions: their grammar and their order."""

import re
from collections.abc import Iterable
from functools import lru_cache

from semver import Version

from conformance.limits import VERSION_LENGTH

SLUG = "[a-z0-9][a-z0-9-]{0,62}[a-z0-9]"
SLUG_RULE = "2 to 64 lower-case letters, digits and hyphens, with no hyphen at either end"
TOOL_NAME = "[A-Za-z0-9_.-]{1,128}"
TOOL_NAME_RULE = "1 to 128 letters, digits, dots, hyphens and underscores"


def is_slug(text: str) -> bool:
    return re.fullmatch(SLUG, text) is not None


def scope_named(text: str) -> str | None:
    """A scope's name with its @, from either spelling. None if no scope can have it."""
    slug = text.removeprefix("@")
    return f"@{slug}" if is_slug(slug) else None


def is_version(text: str) -> bool:
    # The library's pattern alone would admit a final newline and other scripts' digits.
    if len(text) > VERSION_LENGTH or not re.fullmatch(r"[0-9A-Za-z.+-]+", text):
        return False
    return Version.is_valid(text)


def without_build(version: str) -> str:
    """SemVer ranks versions that differ only in build metadata as equal."""
    return version.partition("+")[0]


@lru_cache(maxsize=2**15)
def precedence(version: str) -> Version:
    return Version.parse(version)


def latest(versions: Iterable[str]) -> str | None:
    """The highest stable version, else the highest prerelease."""

    def rank(version: str) -> tuple[bool, Version]:
        parsed = precedence(version)
        return parsed.prerelease is None, parsed

    return max(versions, key=rank, default=None)
