"""How a mirror is doing."""

from datetime import timedelta
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Count, IntegerField, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from registry.models import Mirror, Version

_LEAST_GRACE_SECONDS = 10


class Trouble(NamedTuple):
    word: str
    explanation: str


def counted_mirrors() -> QuerySet[Any]:
    """Each has `copies`, and `count`, which is that of its problems."""
    own = Version.objects.filter(artifact__scope=OuterRef("scope")).values("artifact__scope")
    copies = Subquery(own.annotate(copies=Count("pk")).values("copies"), IntegerField())
    mirrors = Mirror.objects.select_related("scope").order_by("scope__name")
    return mirrors.annotate(copies=Coalesce(copies, 0), count=Count("problems"))


def trouble_of(counted: Any) -> Trouble | None:
    """The gravest, for one of `counted_mirrors`."""
    grace = timedelta(seconds=max(settings.GGUI_MIRROR_SECONDS, _LEAST_GRACE_SECONDS))
    if counted.last_error:
        return Trouble("failing", counted.last_error)
    if counted.due_at < timezone.now() - grace:
        cause = "Are a worker and the scheduler running?"
        return Trouble("overdue", f"a sync was due at {counted.due_at:%Y-%m-%d %H:%M:%S}. {cause}")
    if counted.count:
        return Trouble("incomplete", "some versions were left out, or have changed upstream")
    if counted.synced_at and not counted.copies:
        cause = "Is it spelt right? A private one needs a member's token."
        return Trouble("empty", f"the upstream shows nothing in {counted.scope}. {cause}")
    return None
