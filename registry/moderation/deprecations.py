from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.models import User
from accounts.permissions import Caller, require_publisher
from registry.journal import events
from registry.models import Deprecation, Version


def deprecate(version: Version, message: str, actor: User | None) -> None:
    """An empty message ends a deprecation."""
    with exclusive_write():
        row = Deprecation.objects.filter(version=version)
        if (row.values_list("message", flat=True).first() or "") == message:
            return
        row.delete()
        if message:
            Deprecation.objects.create(version=version, message=message)
        event = events.DEPRECATE if message else events.UNDEPRECATE
        event.announce(actor, version=version, scope=version.artifact.scope, reason=message)


def deprecate_as_publisher(caller: Caller, version: Version, message: str) -> None:
    with authorised_write(caller, require_publisher, version.artifact.scope.name):
        deprecate(version, message, caller.account)
