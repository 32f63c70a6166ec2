"""Reading versions. What the caller may not read is missing, exactly as if it did not exist."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.permissions import Caller, in_readable_scope
from conformance.errors import Code, Refusal
from conformance.names import is_slug, is_version, precedence, scope_named, without_build
from registry.models import Version, Visibility, Withdrawal

LONG_FIELDS = ("manifest_text", "signature_text", "manifest_signature_text", "author_public_key")

IS_WITHDRAWN = Exists(Withdrawal.objects.filter(version=OuterRef("pk"), lifted_at=None))


def readable_versions(caller: Caller) -> QuerySet[Version]:
    readable = Q(visibility=Visibility.PUBLIC)
    if caller.user:
        readable |= in_readable_scope(caller, "artifact__scope")
    return Version.objects.filter(readable).select_related("artifact__scope", "published_by")


def versions_of(caller: Caller, scope: str, name: str) -> list[Version]:
    """Highest first."""
    found = _of_artifact(caller, scope, name).defer(*LONG_FIELDS).prefetch_related("withdrawals")
    if not found:
        raise _not_found()
    return sorted(found, key=lambda version: precedence(version.number), reverse=True)


def find_version(
    caller: Caller, scope: str, name: str, number: str, visibility: str | None = None
) -> Version:
    if not is_version(number):
        raise _not_found()
    candidates = _of_artifact(caller, scope, name).prefetch_related("withdrawals", "files")
    if visibility:
        candidates = candidates.filter(visibility=visibility)
    try:
        return candidates.get(number_without_build=without_build(number), number=number)
    except Version.DoesNotExist:
        raise _not_found() from None


def _of_artifact(caller: Caller, scope: str, name: str) -> QuerySet[Version]:
    if not (scope_named(scope) and is_slug(name)):
        raise _not_found()
    return readable_versions(caller).filter(
        artifact__scope__name=scope_named(scope), artifact__name=name
    )


def _not_found() -> Refusal:
    return Refusal(Code.NOT_FOUND, "there is no such artifact or version, or it is private")
