"""Grants: made by a reader of a private version, and ended by them or by the scope's owners."""

from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.database.changes import announce, exclusive_write
from accounts.models import Access
from accounts.permissions import (
    Caller,
    in_owned_scope,
    in_readable_scope,
    is_closed,
    require_access,
    require_may_outlast,
)
from accounts.tokens import digest_of, new_secret
from conformance.errors import Code, Refusal
from registry.models import Grant, Version, Visibility
from registry.versions.finding import LONG_FIELDS


def create_grant(caller: Caller, version: Version, label: str) -> tuple[Grant, str]:
    """The grant and its secret, which is not stored. The version is one that the caller found."""
    if version.is_public and not is_closed():
        raise Refusal(Code.INVALID_REQUEST, f"{version} is public, so it needs no grant")
    require_may_outlast(caller, None)
    secret = new_secret("grant_")
    # Logging out of a laptop should not stop an app.
    token = caller.token if caller.token and not caller.token.login_id else None
    with exclusive_write():
        grant = Grant.objects.create(
            version=version,
            created_by=caller.account,
            token=token,
            digest=digest_of(secret),
            label=label,
        )
        announce("grant.create", caller.account, grant, version.artifact.scope)
    return grant, secret


def grants_for(caller: Caller) -> QuerySet[Grant]:
    scope = "version__artifact__scope"
    readable = in_readable_scope(caller, scope) | Q(version__visibility=Visibility.PUBLIC)
    own = Q(created_by=caller.account) & readable
    return (
        _live()
        .filter(own | in_owned_scope(caller, scope))
        .select_related(scope, "created_by")
        .defer(*(f"version__{field}" for field in LONG_FIELDS))
        .order_by("pk")
    )


def revoke_grant(caller: Caller, grant_id: int) -> Grant:
    if not (caller.token and caller.token.grants.filter(pk=grant_id).exists()):
        require_access(caller, Access.FULL)
    with exclusive_write():
        if not (grant := grants_for(caller).filter(pk=grant_id).first()):
            raise Refusal(Code.NOT_FOUND, "there is no such grant, or it is not yours to revoke")
        grant.revoked_at = timezone.now()
        grant.save(update_fields=["revoked_at"])
        announce("grant.revoke", caller.account, grant, grant.version.artifact.scope)
    return grant


def grant_holder(secret: str, scope: str, name: str, number: str) -> Caller:
    """Whom a request for that version's files acts for. A grant lasts only as their access does."""
    grants = _live().select_related("created_by", "version__artifact__scope")
    grant = grants.filter(digest=digest_of(secret)).first()
    if grant is None or str(grant.version) != f"@{scope.removeprefix('@')}/{name}@{number}":
        raise Refusal(Code.UNAUTHORIZED, "this grant is revoked, or is not for this version")
    return Caller(grant.created_by)


def _live() -> QuerySet[Grant]:
    return Grant.objects.filter(revoked_at=None, token__revoked_at=None, created_by__is_active=True)
