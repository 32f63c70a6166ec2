"""Grants: made by a reader of a private version, and ended by them or by the scope's owners."""

from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts.authorising import authorised_write
from accounts.models import Access, Scope, User
from accounts.permissions import (
    Caller,
    in_owned_scope,
    in_readable_scope,
    is_closed,
    require_access,
    require_may_outlast,
)
from accounts.roles import role_in
from accounts.tokens import digest_of, new_secret
from conformance.errors import Code, Refusal
from registry.journal import events
from registry.models import Grant, Version, Visibility
from registry.versions.finding import LONG_FIELDS, require_readable


def create_grant(caller: Caller, version: Version, label: str) -> tuple[Grant, str]:
    """The grant and its secret, which is not stored. The version is one that the caller found."""
    if version.is_public and not is_closed():
        raise Refusal(Code.INVALID_REQUEST, f"{version} is public, so it needs no grant")
    require_may_outlast(caller, None)
    secret = new_secret("grant_")
    # Logging out of a laptop should not stop an app.
    token = caller.token if caller.token and not caller.token.login_id else None
    with authorised_write(caller, require_readable, version):
        grant = Grant.objects.create(
            version=version,
            created_by=caller.account,
            token=token,
            digest=digest_of(secret),
            label=label,
        )
        events.GRANT_CREATE.announce(caller.account, grant, scope=version.artifact.scope)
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
    with authorised_write(caller, _require_revocable, grant_id) as grant:
        _revoke(grant, caller.account)
    return grant


def _revoke(grant: Grant, actor: User | None) -> None:
    grant.revoked_at = timezone.now()
    grant.save(update_fields=["revoked_at"])
    scope = grant.version.artifact.scope
    events.GRANT_REVOKE.announce(actor, grant, scope=scope, account=grant.created_by)


def revoke_former_members_grants(
    *, scope: Scope | None = None, user: User | None = None, **signal_arguments: object
) -> None:
    """For `roles_changed`. Otherwise their secret URLs would work again if they came back."""
    grants = Grant.objects.filter(revoked_at=None, version__visibility=Visibility.PRIVATE)
    if scope:
        grants = grants.filter(version__artifact__scope=scope)
    if user:
        grants = grants.filter(created_by=user)
    grants = grants.select_related("created_by", "version__artifact__scope")
    for grant in grants.defer(*(f"version__{field}" for field in LONG_FIELDS)):
        if role_in(grant.created_by, grant.version.artifact.scope) is None:
            _revoke(grant, None)


def _require_revocable(caller: Caller, grant_id: int) -> Grant:
    """A token of any strength can end the grants that it made."""
    made_it = caller.token is not None and caller.token.grants.filter(pk=grant_id).exists()
    if not made_it:
        require_access(caller, Access.FULL)
    if grant := grants_for(caller).filter(pk=grant_id).first():
        return grant
    raise Refusal(Code.NOT_FOUND, "there is no such grant, or it is not yours to revoke")


def grant_holder(secret: str, scope: str, name: str, number: str) -> Caller:
    """Whom a request for that version's files acts for. A grant lasts only as their access does."""
    grants = _live().select_related("created_by", "version__artifact__scope")
    grant = grants.filter(digest=digest_of(secret)).first()
    if grant is None or str(grant.version) != f"@{scope.removeprefix('@')}/{name}@{number}":
        raise Refusal(Code.UNAUTHORIZED, "this grant is revoked, or is not for this version")
    return Caller(grant.created_by)


def _live() -> QuerySet[Grant]:
    return Grant.objects.filter(revoked_at=None, token__revoked_at=None, created_by__is_active=True)
