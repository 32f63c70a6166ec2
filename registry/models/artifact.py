import json
from functools import cached_property

from django.db import models
from django.utils import timezone

from accounts.database.prepared import prepared
from accounts.models import Scope, User
from conformance.jsontext import JsonObject
from conformance.limits import VERSION_LENGTH
from conformance.signing.envelope import ED25519, Signer
from registry.models.blob import Blob
from registry.models.trial import Trial
from registry.models.withdrawal import Withdrawal

# A key with `db_index=False` leads a unique index, which PostgreSQL might pass over for its own.


class Artifact(models.Model):
    scope = models.ForeignKey(Scope, models.PROTECT, related_name="artifacts", db_index=False)
    name = models.CharField(max_length=64)
    kind = models.CharField(max_length=16)
    created_at = models.DateTimeField(default=timezone.now)
    featured_at = models.DateTimeField(null=True, blank=True)
    downloads = models.PositiveBigIntegerField(default=0)
    public_downloads = models.PositiveBigIntegerField(
        default=0, db_default=0, help_text="Of its public versions. Outsiders see only these."
    )

    class Meta:
        indexes = [
            models.Index(fields=["downloads", "id"], name="artifacts_by_downloads"),
            models.Index(fields=["public_downloads", "id"], name="artifacts_by_public_downloads"),
            models.Index(
                fields=["featured_at"],
                name="featured_artifacts",
                condition=models.Q(featured_at__isnull=False),
            ),
        ]
        constraints = [
            models.UniqueConstraint(fields=["scope", "name"], name="one_artifact_a_name")
        ]

    def __str__(self) -> str:
        return f"{self.scope.name}/{self.name}"


class Visibility(models.TextChoices):
    PUBLIC = "public"
    PRIVATE = "private"


class Version(models.Model):
    """Never changed or deleted; triggers see to that. What can change lives in other tables."""

    artifact = models.ForeignKey(Artifact, models.PROTECT, related_name="versions", db_index=False)
    number = models.CharField(max_length=VERSION_LENGTH)
    number_without_build = models.CharField(max_length=VERSION_LENGTH)
    visibility = models.CharField(max_length=8, choices=Visibility)
    bundle_sri = models.CharField(max_length=71, blank=True)
    published_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="versions")
    publisher = models.CharField(max_length=150, help_text="A username, here or upstream.")
    mirrored_from = models.CharField(max_length=500, blank=True)
    published_at = models.DateTimeField(default=timezone.now)

    algorithm = models.CharField(max_length=16, blank=True, help_text="Empty if it is unsigned.")
    author_public_key = models.TextField()
    signer_identity = models.TextField(help_text="A key's id, or a certificate's subject.")
    signer_issuer = models.TextField(blank=True)
    log_index = models.PositiveBigIntegerField(null=True, blank=True)

    # Null, since SQLite would rebuild the table to add a column that is not, and drop its triggers.
    signer_workflow = models.TextField(null=True, blank=True)  # noqa: DJ001
    # Text, because jsonb reorders keys and refuses \u0000.
    signature_text = models.TextField()
    manifest_signature_text = models.TextField(blank=True)
    manifest_text = models.TextField()

    may_be_withdrawn = True  # a query may annotate this as False, which saves `withdrawal` a query

    class Meta:
        permissions = [("withdraw_version", "Can yank and quarantine versions")]
        constraints = [
            models.UniqueConstraint(
                fields=["artifact", "number_without_build"], name="one_version_a_number"
            )
        ]

    def __str__(self) -> str:
        return f"{self.artifact}@{self.number}"

    @cached_property
    def manifest(self) -> JsonObject:
        manifest: JsonObject = json.loads(self.manifest_text)
        return manifest

    @cached_property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each stored file, by name."""
        if "files" in getattr(self, "_prefetched_objects_cache", ()):
            return {file.name: file.blob_id for file in self.files.all()}
        return dict(_files_of(self.pk))

    @property
    def is_public(self) -> bool:
        return self.visibility == Visibility.PUBLIC

    @property
    def signer(self) -> Signer:
        return Signer(
            algorithm=self.algorithm,
            public_key=self.author_public_key,
            identity=self.signer_identity,
            issuer=self.signer_issuer,
            log_index=self.log_index,
            workflow=self.signer_workflow or "",
            account=self.publisher if self.is_signed_by_a_registry else "",
        )

    @property
    def is_signed_by_a_registry(self) -> bool:
        return self.algorithm == ED25519 and bool(self.signer_issuer)

    @property
    def is_quarantined(self) -> bool:
        return bool(self.withdrawal and self.withdrawal.is_quarantine)

    @property
    def deprecated(self) -> str:
        """The author's message, if there is one. A quarantine hides all of their text."""
        is_shown = hasattr(self, "deprecation") and not self.is_quarantined
        return self.deprecation.message if is_shown else ""

    @property
    def awaits_trial(self) -> bool:
        return hasattr(self, "trial") and not self.trial.outcome

    @property
    def tried(self) -> Trial | None:
        is_shown = hasattr(self, "trial") and not (self.awaits_trial or self.is_quarantined)
        return self.trial if is_shown else None

    @property
    def withdrawal(self) -> Withdrawal | None:
        """What keeps this version from being installed. A quarantine outranks a yank."""
        if not self.may_be_withdrawn:
            return None
        withdrawals = self.withdrawals.all()
        in_force = [withdrawal for withdrawal in withdrawals if withdrawal.lifted_at is None]
        return max(in_force, key=lambda withdrawal: withdrawal.is_quarantine, default=None)


class VersionFile(models.Model):
    version = models.ForeignKey(Version, models.PROTECT, related_name="files", db_index=False)
    name = models.CharField(max_length=64)
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="uses")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["version", "name"], name="one_file_a_name")]

    def __str__(self) -> str:
        return self.name


@prepared
def _files_of(version_id: int) -> models.QuerySet[VersionFile, tuple[str, str]]:
    return VersionFile.objects.filter(version=version_id).values_list("name", "blob")
