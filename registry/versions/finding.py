"""Reading versions. What the caller may not read is missing, exactly as if it did not exist."""

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, prefetch_related_objects

from accounts.database.events import Readers
from accounts.database.prepared import prepared
from accounts.models import Scope
from accounts.permissions import Caller, in_readable_scope, may_read_private
from conformance.errors import Code, Refusal
from conformance.names import is_slug, is_version, precedence, scope_named, without_build
from registry.journal.entries import shown_to
from registry.models import Artifact, JournalEntry, Version, Visibility, Withdrawal

LONG_FIELDS = ("manifest_text", "signature_text", "manifest_signature_text", "author_public_key")

IS_WITHDRAWN = Exists(Withdrawal.objects.filter(version=OuterRef("pk"), lifted_at=None))


def readable_versions(caller: Caller) -> QuerySet[Version]:
    readable = Q(visibility=Visibility.PUBLIC)
    if caller.user:
        readable |= in_readable_scope(caller, "artifact__scope")
    return Version.objects.filter(readable).select_related("artifact__scope", "deprecation")


def versions_of(caller: Caller, scope: str, name: str) -> list[Version]:
    """Highest first."""
    versions = _of_artifact(caller, scope, name).defer(*LONG_FIELDS).prefetch_related("withdrawals")
    if not versions:
        raise _not_found()
    return sorted(versions, key=lambda version: precedence(version.number), reverse=True)


@prepared
def _version(scope: str, name: str, number_without_build: str) -> QuerySet[Version]:
    versions = Version.objects.select_related("artifact__scope", "deprecation", "trial")
    # These are subqueries. With joins, PostgreSQL can keep a plan from when the tables were empty.
    scope_id = Subquery(Scope.objects.filter(name=scope).values("pk"))
    artifact_id = Subquery(Artifact.objects.filter(scope=scope_id, name=name).values("pk"))
    versions = versions.annotate(may_be_withdrawn=IS_WITHDRAWN)  # type: ignore[no-redef]
    return versions.filter(artifact=artifact_id, number_without_build=number_without_build)


def find_version(
    caller: Caller, scope: str, name: str, number: str, visibility: str | None = None
) -> Version:
    if not (scope_named(scope) and is_slug(name) and is_version(number)):
        raise _not_found()
    version = _version.first(scope_named(scope), name, without_build(number))
    if not version or version.number != number or visibility not in (None, version.visibility):
        raise _not_found()
    require_readable(caller, version)
    if version.may_be_withdrawn:
        prefetch_related_objects([version], "withdrawals")
    return version


def require_readable(caller: Caller, version: Version) -> None:
    if not (version.is_public or may_read_private(caller, version.artifact.scope)):
        raise _not_found()


def changes_since(caller: Caller, since: int, scope: str | None) -> QuerySet[JournalEntry]:
    readable = Q(version__visibility=Visibility.PUBLIC) | in_readable_scope(caller, "scope")
    entries = JournalEntry.objects.filter(readable, pk__gt=since, version__isnull=False)
    entries = entries.filter(shown_to(Readers.VERSION_READERS))
    if scope:
        entries = entries.filter(scope__name=scope)
    long_fields = (f"version__{field}" for field in LONG_FIELDS)
    return entries.select_related("version__artifact__scope").defer(*long_fields).order_by("pk")


def _of_artifact(caller: Caller, scope: str, name: str) -> QuerySet[Version]:
    if not (scope_named(scope) and is_slug(name)):
        raise _not_found()
    return readable_versions(caller).filter(
        artifact__scope__name=scope_named(scope), artifact__name=name
    )


def _not_found() -> Refusal:
    return Refusal(Code.NOT_FOUND, "there is no such artifact or version, or it is private")
