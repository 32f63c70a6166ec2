"""The optional bound on what a scope stores."""

from collections.abc import Iterable

from django.conf import settings
from django.db.models import Q, Sum
from django.db.models.functions import Length

from accounts.models import Scope
from conformance.errors import Code, Refusal
from conformance.jsontext import dump_json
from conformance.limits import MIB, spell_size
from registry.models import Blob, Version, VersionFile
from registry.publishing.upload import Upload


def stored_bytes(scope: Scope | None, with_blobs: Iterable[str] = ()) -> int:
    """Its manifests and files, withdrawn or not. A file that several versions have counts once."""
    versions = Version.objects.filter(artifact__scope=scope)
    files = VersionFile.objects.filter(version__in=versions).values("blob")
    blobs = Blob.objects.filter(Q(pk__in=files) | Q(pk__in=with_blobs))
    return int(
        blobs.aggregate(all=Sum("size", default=0))["all"]
        + versions.aggregate(all=Sum(Length("manifest_text"), default=0))["all"]
    )


def require_room(scope: Scope | None, upload: Upload, digests: Iterable[str]) -> None:
    """`digests` are those of the upload's stored files."""
    quota_mb = settings.GGUI_SCOPE_QUOTA_MB
    if scope and scope.quota_mb is not None:
        quota_mb = scope.quota_mb
    if not quota_mb:
        return
    quota = quota_mb * MIB
    needed = stored_bytes(scope, list(digests)) + len(dump_json(upload.manifest_json))
    if needed > quota:
        raise Refusal(
            Code.QUOTA_EXCEEDED,
            f"with this version {upload.manifest.scope} would store {spell_size(needed)}, and its "
            f"quota is {spell_size(quota)}; an admin of this registry can raise it",
        )
