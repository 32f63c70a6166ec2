"""What the user asked of an import."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ImportFlags:
    scope: str
    name: str | None
    private: bool
    policy: Path | None
    bump: bool
    prune: bool
    take_over: bool
    as_json: bool
    dry_run: bool = False
    only: Sequence[str] = ()
    exclude: Sequence[str] = ()
    allowed_secrets: frozenset[str] = frozenset()
