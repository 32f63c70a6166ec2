"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""

from typing import Any

from accounts.database.changes import changed
from accounts.models import Scope, User


def announce(
    action: str, actor: User | None, subject: object, scope: Scope | None = None, /, **detail: Any
) -> None:
    """Call inside `exclusive_write`. An action that is no `Event` outdates everything."""
    changed.send(None, action=action, actor=actor, subject=subject, scope=scope, detail=detail)
