from typing import Any, NamedTuple

from django.db import models
from django.db.models import Max, Q
from django.utils import timezone

from accounts.database.inserts import insert
from accounts.database.prepared import prepared
from accounts.models import Scope, User
from registry.models.artifact import Version

PUBLISH = "version.publish"


class JournalEntry(models.Model):
    """One change. Entries are only ever added, and their ids are in commit order."""

    created_at = models.DateTimeField(default=timezone.now)
    action = models.CharField(max_length=40)
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    subject = models.TextField()
    scope = models.ForeignKey(Scope, models.PROTECT, null=True, related_name="journal")
    version = models.ForeignKey(Version, models.PROTECT, null=True, related_name="journal")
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
    **signal_arguments: Any,
) -> None:
    insert(
        JournalEntry(
            action=action,
            actor=actor,
            subject=str(subject),
            scope=scope,
            version=subject if isinstance(subject, Version) else None,
            detail=detail,
        )
    )


class Position(NamedTuple):
    """The ids of the newest entries."""

    last: int
    last_but_publishes: int


@prepared
def _last_id() -> models.QuerySet[JournalEntry, tuple[int]]:
    return JournalEntry.objects.order_by("-pk").values_list("pk")[:1]


def position_after(known: Position) -> Position:
    [last] = _last_id.first() or [0]
    if last == known.last:
        return known
    if not known.last:  # spares reading the whole journal
        return Position(last, last)
    news = JournalEntry.objects.filter(~Q(action=PUBLISH), pk__gt=known.last, pk__lte=last)
    return Position(last, news.aggregate(id=Max("pk"))["id"] or known.last_but_publishes)
