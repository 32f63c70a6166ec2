from django.db import models
from django.utils import timezone

from accounts.models import Scope


class Mirror(models.Model):
    """How one scope follows the registry that its `upstream` names."""

    scope = models.OneToOneField(Scope, models.PROTECT, related_name="mirror")
    token = models.CharField(max_length=500, blank=True, editable=False)
    file_origins = models.JSONField(default=list, help_text="Where else files may come from.")
    since = models.BigIntegerField(default=0, help_text="How far the upstream's changes are read.")
    due_at = models.DateTimeField(default=timezone.now)
    synced_at = models.DateTimeField(null=True, blank=True)
    fully_checked_at = models.DateTimeField(null=True, blank=True)
    last_error = models.TextField(blank=True)
    has_access = models.BooleanField(
        null=True, help_text="To private versions; empty if it never had."
    )

    def __str__(self) -> str:
        return f"{self.scope} from {self.scope.upstream}"


class MirrorProblem(models.Model):
    """A version that was left out, or that the upstream has changed."""

    mirror = models.ForeignKey(Mirror, models.CASCADE, related_name="problems")
    label = models.CharField(max_length=400)
    message = models.TextField()
    may_pass = models.BooleanField(default=False, help_text="Then every sync retries it.")
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["mirror", "label"], name="one_problem_a_version")
        ]

    def __str__(self) -> str:
        return f"{self.label}: {self.message}"
