"""All that waits for an owner, in every marketplace, with the riskiest first."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.models import User
from accounts.permissions import Caller, in_owned_scope, require_approver
from conformance.errors import Refusal
from registry.journal.news import journal_mark
from registry.marketplaces.finding import existing_marketplaces
from registry.marketplaces.reviews import Waiting, waiting_in
from registry.marketplaces.risks import Reason, reasons_to_review
from registry.models import Marketplace, MarketplaceEntry, Recurrence


@dataclass(frozen=True)
class Queued:
    marketplace: Marketplace
    waiting: Waiting
    reasons: list[Reason]

    @property
    def key(self) -> str:
        return f"{self.waiting.version} in {self.marketplace.name}"

    def objection_to(self, caller: Caller) -> str:
        """Empty if they may approve it."""
        try:
            require_approver(caller, self.marketplace.scope, self.waiting.version.published_by_id)
        except Refusal as refusal:
            return str(refusal)
        return ""


def that_may_hold_back() -> QuerySet[Marketplace]:
    """By their rules, or since an entry has repeated what was quarantined or rejected."""
    with_a_recurrence = MarketplaceEntry.objects.filter(
        marketplace=OuterRef("pk"), artifact__in=Recurrence.objects.values("version__artifact")
    )
    may_hold = Q(needs_review=True) | Q(min_age_seconds__gt=0) | Q(Exists(with_a_recurrence))
    return existing_marketplaces().filter(may_hold).select_related("scope")


def _owned_by(caller: Caller) -> QuerySet[Marketplace]:
    return that_may_hold_back().filter(in_owned_scope(caller, "scope")).order_by("name")


def queue_of(marketplaces: Iterable[Marketplace]) -> list[Queued]:
    queue = []
    for marketplace in marketplaces:
        for waiting in waiting_in(marketplace):
            reasons = reasons_to_review(marketplace, waiting.entry.served, waiting.version)
            queue.append(Queued(marketplace, waiting, reasons))
    queue.sort(key=lambda queued: [reason.risk for reason in queued.reasons], reverse=True)
    return queue


def own_queue(caller: Caller) -> list[Queued]:
    return queue_of(_owned_by(caller))


def own_queue_length(user: User) -> int | None:
    """For every page's header. None if they own no marketplace that holds versions back."""
    if not _owned_by(Caller(user)).exists():
        return None
    return _length_as_of(user, journal_mark())


@lru_cache(1000)
def _length_as_of(user: User, last_event: object) -> int:
    """Whatever changes the queue is in the journal."""
    return sum(len(waiting_in(marketplace)) for marketplace in _owned_by(Caller(user)))
