"""Holding a version back from a marketplace's users until it is approved, or old enough."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone

from accounts.database.changes import announce, exclusive_write
from accounts.models import User
from accounts.permissions import Caller, require_approver, require_owner
from conformance.errors import Code, Refusal
from conformance.names import precedence
from registry.backends.leases import is_due
from registry.marketplaces.revisions import (
    admissible_versions,
    choose_version,
    has_verdict,
    is_offered,
    rehearse,
    revise,
)
from registry.models import JournalEntry, Marketplace, MarketplaceEntry, Review, Version
from registry.models.journal import PUBLISH
from registry.versions.finding import IS_WITHDRAWN, LONG_FIELDS

_APPROVED, _REJECTED = Review.Verdict.APPROVED, Review.Verdict.REJECTED
_MAIL_AGAIN_AFTER = timedelta(minutes=10)
# A mirrored version's own time is only its upstream's word.
_ARRIVAL = Subquery(
    JournalEntry.objects.filter(version=OuterRef("pk"), action=PUBLISH).values("created_at")[:1]
)


class Waiting(NamedTuple):
    entry: MarketplaceEntry
    version: Version
    old_enough_at: datetime | None


def set_rules(caller: Caller, marketplace: Marketplace, **rules: int) -> None:
    """What its users could get until now counts as approved, so that they lose nothing."""
    require_owner(caller, marketplace.scope.name)
    known = rehearse(marketplace, list(marketplace.entries.defer("record_text")))
    with exclusive_write():
        marketplace.refresh_from_db()
        revise(marketplace)
        in_use = [] if marketplace.holds_back else list(_in_use(marketplace))
        vars(marketplace).update(rules)
        marketplace.save(update_fields=list(rules))
        if marketplace.holds_back:
            _record(marketplace, in_use, _APPROVED)
        announce("marketplace.set", caller.account, marketplace, marketplace.scope, **rules)
        release_old_enough(marketplace)
        revise(marketplace, list(marketplace.entries.values_list("pk", flat=True)), known=known)


def decide(
    caller: Caller, marketplace: Marketplace, version: Version, verdict: str, reason: str
) -> MarketplaceEntry:
    with exclusive_write():
        marketplace.refresh_from_db()
        author = version.published_by_id if verdict == _APPROVED else None
        require_approver(caller, marketplace.scope, author)
        entry = entry_for(marketplace, version)
        if version.withdrawal and verdict == _APPROVED:
            raise Refusal(Code.INVALID_REQUEST, f"{version} is withdrawn")
        _record(marketplace, [version.pk], verdict)
        _announce(verdict, caller.account, marketplace, version, reason=reason)
        revise(marketplace, [entry.pk])
    return entry_for(marketplace, version)


def entry_for(marketplace: Marketplace, version: Version) -> MarketplaceEntry:
    if not _of_entries(marketplace).filter(pk=version.pk).exists():
        raise Refusal(Code.NOT_FOUND, f"{version} is not a version that {marketplace} can serve")
    return marketplace.entries.get(artifact=version.artifact_id)


def release_old_enough(marketplace: Marketplace) -> None:
    if not marketplace.min_age_seconds:
        return
    since = timezone.now() - timedelta(seconds=marketplace.min_age_seconds)
    aged = _undecided(marketplace).filter(arrived_at__lte=since)  # type: ignore[misc]
    if not aged.exists():
        return
    with exclusive_write():
        marketplace.refresh_from_db()
        versions = list(aged)
        _record(marketplace, [each.pk for each in versions], _APPROVED)
        for version in versions:
            _announce("aged", None, marketplace, version)
        entries = marketplace.entries.filter(artifact__in={v.artifact_id for v in versions})
        revise(marketplace, list(entries.values_list("pk", flat=True)))


def waiting_in(marketplace: Marketplace) -> list[Waiting]:
    """The version that each entry would move to, and any that came after the one it serves."""
    undecided: dict[int, dict[str, Version]] = defaultdict(dict)
    for version in _undecided(marketplace) if marketplace.holds_back else ():
        undecided[version.artifact_id][version.number] = version
    entries = marketplace.entries.filter(artifact__in=undecided).select_related("served")
    age, found = timedelta(seconds=marketplace.min_age_seconds), []
    for entry in entries.defer(*(f"served__{field}" for field in LONG_FIELDS)).order_by("pk"):
        versions, served = undecided[entry.artifact_id], entry.served
        target = choose_version(entry.pinned, [*versions, *([served.number] if served else [])])
        found += [
            Waiting(entry, each, vars(each)["arrived_at"] + age if age else None)
            for each in versions.values()
            if each.number == target or (served and each.pk > served.pk)
        ]
    return found


def rejected_in(marketplace: Marketplace) -> Iterable[tuple[int, str]]:
    """Each version's artifact and number."""
    rejected = marketplace.reviews.filter(verdict=_REJECTED).order_by("version")
    return rejected.values_list("version__artifact", "version__number")


def claim_untold(marketplace: Marketplace) -> list[Waiting]:
    """Those that wait, and of which the owners are to be told. Unless `told`, they come again."""
    if not (waiting := {each.version.pk: each for each in waiting_in(marketplace)}):
        return []
    now, rows = timezone.now(), marketplace.reviews.filter(version__in=waiting)
    if rows.exclude(is_due(_MAIL_AGAIN_AFTER, "mail_due_at")).count() == len(waiting):
        return []
    with exclusive_write():
        for pk in sorted(waiting.keys() - set(rows.values_list("version", flat=True))):
            marketplace.reviews.create(
                version_id=pk, verdict=Review.Verdict.WAITING, mail_due_at=now
            )
            _announce("waiting", None, marketplace, waiting[pk].version)
        due = rows.filter(is_due(_MAIL_AGAIN_AFTER, "mail_due_at"))
        untold = [waiting[pk] for pk in due.order_by("pk").values_list("version", flat=True)]
        due.update(mail_due_at=now + _MAIL_AGAIN_AFTER)
    return untold


def told(marketplace: Marketplace, waiting: list[Waiting]) -> None:
    marketplace.reviews.filter(version__in=[w.version for w in waiting]).update(mail_due_at=None)


def _of_entries(marketplace: Marketplace) -> QuerySet[Version]:
    return admissible_versions(marketplace).filter(
        artifact__in=marketplace.entries.values("artifact")
    )


def _undecided(marketplace: Marketplace) -> QuerySet[Version]:
    found = _of_entries(marketplace).filter(
        ~IS_WITHDRAWN, ~has_verdict(marketplace, _APPROVED, _REJECTED)
    )
    found = found.select_related("artifact__scope").defer(*LONG_FIELDS)
    return found.annotate(arrived_at=_ARRIVAL).order_by("pk")


def _in_use(marketplace: Marketplace) -> Iterable[int]:
    served = dict(
        marketplace.entries.exclude(served=None).values_list("artifact", "served__number")
    )
    offered = _of_entries(marketplace).filter(is_offered(marketplace))
    for pk, artifact_id, number in offered.values_list("pk", "artifact", "number"):
        if artifact_id in served and precedence(number) <= precedence(served[artifact_id]):
            yield pk


def _record(marketplace: Marketplace, version_ids: list[int], verdict: str) -> None:
    Review.objects.bulk_create(
        [Review(marketplace=marketplace, version_id=pk, verdict=verdict) for pk in version_ids],
        update_conflicts=True,
        update_fields=["verdict"],
        unique_fields=["marketplace", "version"],
    )


def _announce(
    what: str, actor: User | None, marketplace: Marketplace, version: Version, **detail: str
) -> None:
    # As text, since an entry about a version is shown to all who can read that version.
    announce(f"review.{what}", actor, f"{version} in {marketplace}", marketplace.scope, **detail)
