"""Holding a version back from a marketplace's users until it is approved, or old enough."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.database.events import Event
from accounts.models import User
from accounts.permissions import Caller, require_approver, require_owner
from conformance.errors import Code, Refusal
from conformance.names import precedence
from registry.backends.leases import is_due
from registry.journal import events
from registry.marketplaces.decisions import tell_of_rejection
from registry.marketplaces.entries import entries_of
from registry.marketplaces.finding import require_existing
from registry.marketplaces.revisions import (
    admissible_versions,
    choose_version,
    has_verdict,
    is_offered,
    is_the_same_thing_again,
    prepare_records,
    revise,
)
from registry.marketplaces.risks import Risk, reasons_to_review
from registry.models import JournalEntry, Marketplace, MarketplaceEntry, Review, Version
from registry.moderation.recurrences import note_recurrences
from registry.versions.finding import IS_WITHDRAWN, LONG_FIELDS

_APPROVED, _REJECTED = Review.Verdict.APPROVED, Review.Verdict.REJECTED
_MAIL_AGAIN_AFTER = timedelta(minutes=10)
_LOOK_AGAIN_AFTER = timedelta(seconds=2)
# The journal gives the time, since a mirrored version's own is only what its upstream claims.
_ARRIVAL = Subquery(
    JournalEntry.objects.filter(version=OuterRef("pk"), action=events.PUBLISH.name).values(
        "created_at"
    )[:1]
)


class Waiting(NamedTuple):
    entry: MarketplaceEntry
    version: Version
    old_enough_at: datetime | None


def set_rules(caller: Caller, marketplace: Marketplace, **rules: Any) -> None:
    """What its users could get until now counts as approved, so that they lose nothing."""
    require_owner(caller, marketplace.scope.name)  # spares a stranger's request the slow part
    known = prepare_records(marketplace, list(marketplace.entries.defer("record_text")))
    with authorised_write(caller, require_owner, marketplace.scope.name) as scope:
        require_existing(marketplace)
        revise(marketplace)
        in_use = [] if marketplace.holds_back else list(_in_use(marketplace))
        marketplace.needs_review = bool(rules.get("needs_review", marketplace.needs_review))
        marketplace.min_age_seconds = rules.get("min_age_seconds", marketplace.min_age_seconds)
        marketplace.hold = rules.get("hold", marketplace.hold)
        marketplace.removes_deleted = rules.get("removes_deleted", marketplace.removes_deleted)
        marketplace.save(update_fields=list(rules))
        if marketplace.holds_back:
            _record(marketplace, in_use, _APPROVED)
        events.MARKETPLACE_SET.announce(
            caller.account, marketplace=marketplace, scope=scope, **rules
        )
        release_old_enough(marketplace)
        revise(marketplace, list(marketplace.entries.values_list("pk", flat=True)), known=known)


def decide(
    caller: Caller,
    marketplace: Marketplace,
    version: Version,
    verdict: str,
    reason: str,
    seen: int | None = None,
) -> MarketplaceEntry:
    """`seen` is the journal's end when the caller's page was made, if they decide on a page."""
    is_approval = verdict == _APPROVED
    publisher_id = version.published_by_id if is_approval else None  # anyone may reject their own
    with authorised_write(caller, require_approver, marketplace.scope, publisher_id):
        require_existing(marketplace)
        _require_servable(marketplace, version)
        if is_approval and Version.objects.filter(IS_WITHDRAWN, pk=version.pk).exists():
            raise Refusal(Code.INVALID_REQUEST, f"{version} is withdrawn")
        if is_approval and seen is not None:
            _require_no_unseen_rejection(caller.account, marketplace, version, seen)
        decision = {"decided_by": caller.account, "decided_at": timezone.now(), "reason": reason}
        review, _ = marketplace.reviews.update_or_create(
            version=version, defaults={"verdict": verdict, "mail_due_at": None, **decision}
        )
        event = events.REVIEW_APPROVE if is_approval else events.REVIEW_REJECT
        _announce(event, caller.account, marketplace, version, reason=reason)
        if not is_approval:
            note_recurrences(version.artifact)
        revise(marketplace, [marketplace.entries.get(artifact=version.artifact_id).pk])
    if not is_approval:
        tell_of_rejection(review)
    return entry_for(marketplace, version)


def _require_no_unseen_rejection(
    user: User, marketplace: Marketplace, version: Version, seen: int
) -> None:
    """Of this version or of another, since the page may have compared it with that one."""
    rejections = JournalEntry.objects.filter(
        action=events.REVIEW_REJECT.name,
        marketplace=marketplace,
        version__artifact=version.artifact_id,
        pk__gt=seen,
    )
    if unseen := rejections.exclude(actor=user).order_by("pk").last():
        why = unseen.detail.get("reason") or "no reason was given"
        problem = f"{unseen.actor} rejected {unseen.version} after you opened the page ({why})"
        raise Refusal(Code.INVALID_REQUEST, f"nothing was approved: {problem}. Look again")


def entry_for(marketplace: Marketplace, version: Version) -> MarketplaceEntry:
    _require_servable(marketplace, version)
    return entries_of(marketplace).get(artifact=version.artifact_id)


def release_old_enough(marketplace: Marketplace) -> None:
    """Approves what needs no owner: by its age, or under `--hold risky` by what it changes."""
    if not _needing_no_owner(marketplace):
        return
    with exclusive_write():
        marketplace.refresh_from_db()
        versions = _needing_no_owner(marketplace)
        _record(marketplace, [version.pk for version in versions], _APPROVED)
        event = events.REVIEW_PASS if marketplace.holds_only_the_risky else events.REVIEW_AGE
        for version in versions:
            _announce(event, None, marketplace, version)
        artifact_ids = {version.artifact_id for version in versions}
        entries = marketplace.entries.filter(artifact__in=artifact_ids)
        revise(marketplace, list(entries.values_list("pk", flat=True)))


def _needing_no_owner(marketplace: Marketplace) -> list[Version]:
    since = timezone.now() - timedelta(seconds=marketplace.min_age_seconds)
    if marketplace.holds_only_the_risky:
        return [
            version
            for entry, version in _held(marketplace)
            if _arrival_of(version) <= since or not marketplace.min_age_seconds
            if not reasons_to_review(marketplace, entry.served, version)
        ]
    if not marketplace.min_age_seconds:
        return []
    undecided = _undecided(marketplace).filter(~is_the_same_thing_again(marketplace))
    return list(undecided.filter(arrived_at__lte=since))  # type: ignore[misc]


def waiting_in(marketplace: Marketplace) -> list[Waiting]:
    """The version that each entry would move to, and any that came after the one it serves."""
    return [
        Waiting(entry, version, _release_time(marketplace, entry, version))
        for entry, version in _held(marketplace)
    ]


def _held(marketplace: Marketplace) -> list[tuple[MarketplaceEntry, Version]]:
    undecided: dict[int, list[Version]] = defaultdict(list)
    for version in _undecided(marketplace):
        undecided[version.artifact_id].append(version)
    if not undecided:
        return []
    held = []
    for entry in entries_of(marketplace).filter(artifact__in=undecided).order_by("pk"):
        versions = undecided[entry.artifact_id]
        numbers = [version.number for version in versions]
        if entry.served:
            numbers.append(entry.served.number)
        target = choose_version(entry.pinned, numbers)
        for version in versions:
            came_later = entry.served is not None and version.pk > entry.served.pk
            if version.number == target or came_later:
                held.append((entry, version))
    return held


def _release_time(
    marketplace: Marketplace, entry: MarketplaceEntry, version: Version
) -> datetime | None:
    """None if its age will not release it."""
    if marketplace.min_age_seconds and marketplace.holds_only_the_risky:
        reasons = reasons_to_review(marketplace, entry.served, version)
        if any(reason.risk != Risk.UNFINISHED for reason in reasons):
            return None
    return _old_enough_at(marketplace, version)


def _waits_only_for_a_worker(marketplace: Marketplace, waiting: Waiting) -> bool:
    if not marketplace.holds_only_the_risky:
        return False
    reasons = reasons_to_review(marketplace, waiting.entry.served, waiting.version)
    return {reason.risk for reason in reasons} == {Risk.UNFINISHED}


def next_deadline(marketplace: Marketplace) -> datetime | None:
    """When a version is next old enough, a worker may have finished, or a mail is tried again."""
    waiting = waiting_in(marketplace)
    if marketplace.holds_only_the_risky:
        deadlines = [held.old_enough_at for held in waiting]
    else:
        deadlines = [_old_enough_at(marketplace, version) for version in _undecided(marketplace)]
    if any(_waits_only_for_a_worker(marketplace, held) for held in waiting):
        deadlines.append(timezone.now() + _LOOK_AGAIN_AFTER)
    if waiting:
        reviews = marketplace.reviews.filter(version__in=[held.version for held in waiting])
        deadlines += reviews.values_list("mail_due_at", flat=True)
    return min(filter(None, deadlines), default=None)


def rejected_in(marketplace: Marketplace) -> Iterable[tuple[int, str]]:
    """Each version's artifact and number."""
    rejected = marketplace.reviews.filter(verdict=_REJECTED).order_by("version")
    return rejected.values_list("version__artifact", "version__number")


def claim_unnotified(marketplace: Marketplace) -> list[Waiting]:
    """The waiting versions that the owners are due a mail about.

    Each is given again ten minutes later, until `mark_notified` is called for it.
    """
    by_version = {
        waiting.version.pk: waiting
        for waiting in waiting_in(marketplace)
        if not _waits_only_for_a_worker(marketplace, waiting)
    }
    if not by_version:
        return []
    now = timezone.now()
    reviews = marketplace.reviews.filter(version__in=by_version, verdict=Review.Verdict.WAITING)
    not_due = reviews.exclude(is_due(_MAIL_AGAIN_AFTER, "mail_due_at"))
    if not_due.count() == len(by_version):
        return []
    with exclusive_write():
        recorded = set(reviews.values_list("version", flat=True))
        still_undecided = set(_undecided(marketplace).values_list("pk", flat=True))
        for version_id in sorted((by_version.keys() & still_undecided) - recorded):
            # One that a rule had approved waits again if it turns out to repeat another.
            waits = {"verdict": Review.Verdict.WAITING, "mail_due_at": now}
            marketplace.reviews.update_or_create(version_id=version_id, defaults=waits)
            _announce(events.REVIEW_WAIT, None, marketplace, by_version[version_id].version)
        due = reviews.filter(is_due(_MAIL_AGAIN_AFTER, "mail_due_at"))
        claimed = [by_version[pk] for pk in due.order_by("pk").values_list("version", flat=True)]
        due.update(mail_due_at=now + _MAIL_AGAIN_AFTER)
    return claimed


def mark_notified(marketplace: Marketplace, waiting: list[Waiting]) -> None:
    versions = [notified.version for notified in waiting]
    marketplace.reviews.filter(version__in=versions).update(mail_due_at=None)


def _require_servable(marketplace: Marketplace, version: Version) -> None:
    if not _of_entries(marketplace).filter(pk=version.pk).exists():
        raise Refusal(Code.NOT_FOUND, f"{version} is not a version that {marketplace} can serve")


def _arrival_of(undecided: Version) -> datetime:
    arrived_at: datetime = undecided.arrived_at  # type: ignore[attr-defined]
    return arrived_at


def _old_enough_at(marketplace: Marketplace, undecided: Version) -> datetime | None:
    if not marketplace.min_age_seconds or undecided.recurs:  # type: ignore[attr-defined]
        return None
    return _arrival_of(undecided) + timedelta(seconds=marketplace.min_age_seconds)


def _of_entries(marketplace: Marketplace) -> QuerySet[Version]:
    return admissible_versions(marketplace).filter(
        artifact__in=marketplace.entries.values("artifact")
    )


def _undecided(marketplace: Marketplace) -> QuerySet[Version]:
    recurs = is_the_same_thing_again(marketplace)
    is_held = recurs
    if marketplace.holds_back:
        is_held |= Q(~has_verdict(marketplace, _APPROVED))
    versions = _of_entries(marketplace).filter(
        ~IS_WITHDRAWN, ~has_verdict(marketplace, _REJECTED), is_held
    )
    versions = versions.select_related("artifact__scope").defer(*LONG_FIELDS)
    return versions.annotate(arrived_at=_ARRIVAL, recurs=recurs).order_by("pk")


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
    event: Event, actor: User | None, marketplace: Marketplace, version: Version, **detail: Any
) -> None:
    subject = f"{version} in {marketplace}"
    event.announce(
        actor, subject, marketplace=marketplace, scope=marketplace.scope, version=version, **detail
    )
