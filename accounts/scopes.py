from accounts.changes import announce
from accounts.models import Membership, Role, Scope
from accounts.permissions import Caller, require_publisher


def scope_for_publishing(caller: Caller, name: str) -> Scope:
    """The scope, claimed for the caller if it is free. Call inside `exclusive_write`."""
    if scope := require_publisher(caller, name):
        return scope
    scope = Scope.objects.create(name=name)
    Membership.objects.create(scope=scope, user=caller.account, role=Role.OWNER)
    announce("scope.claim", caller.account, scope, scope)
    return scope
