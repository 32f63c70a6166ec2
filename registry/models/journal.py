from typing import Any, NamedTuple

from django.db import models
from django.utils import timezone

from accounts.database.inserts import insert
from accounts.models import Scope, User
from registry.models.artifact import Version
from registry.models.marketplace import Marketplace


class JournalEntry(models.Model):
    """One change. Entries are only ever added, and their ids are in commit order."""

    created_at = models.DateTimeField(default=timezone.now)
    action = models.CharField(max_length=40)
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    subject = models.TextField()
    scope = models.ForeignKey(Scope, models.PROTECT, null=True, related_name="journal")
    version = models.ForeignKey(Version, models.PROTECT, null=True, related_name="journal")
    # Entries from before these two columns have neither. An entry outlives its account.
    account = models.ForeignKey(
        User, models.DO_NOTHING, null=True, related_name="+", db_index=False, db_constraint=False
    )
    marketplace = models.ForeignKey(
        Marketplace, models.PROTECT, null=True, related_name="journal", db_index=False
    )
    detail = models.JSONField(default=dict)

    class Meta:
        verbose_name_plural = "journal"

    def __str__(self) -> str:
        return f"{self.action} {self.subject}"


def record_change(
    action: str,
    actor: User | None,
    subject: object,
    scope: Scope | None,
    detail: dict[str, Any],
    account: User | None = None,
    version: Version | None = None,
    marketplace: Marketplace | None = None,
    **signal_arguments: Any,
) -> None:
    if isinstance(subject, Version):
        version = subject
    insert(
        JournalEntry(
            action=action,
            actor=actor,
            subject=str(subject),
            account=account,
            scope=scope,
            version=version,
            marketplace=marketplace,
            detail=detail,
        )
    )


class Position(NamedTuple):
    """A place in the journal."""

    last: int  # the id of the newest entry
    last_but_publishes: int  # every entry after this id is a publish
