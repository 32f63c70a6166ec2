"""The periodic work for marketplaces that hold versions back: releasing by age, and mail."""

from datetime import datetime, timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.utils import timezone

from accounts.addresses import main_address
from accounts.database.events import Topic
from accounts.roles import owners_to_mail
from registry.journal.news import journal_end, news_after
from registry.marketplaces.finding import review_url
from registry.marketplaces.queue import that_may_hold_back
from registry.marketplaces.reviews import (
    Waiting,
    claim_unnotified,
    mark_notified,
    next_deadline,
    release_old_enough,
)
from registry.marketplaces.risks import reasons_to_review
from registry.models import Marketplace

_MARKETPLACE_TOPICS = (Topic.MARKETPLACE, Topic.HOLDERS, Topic.HOLDERS_NEWEST)
_LONGEST_SLEEP = timedelta(minutes=10)  # in case the clock is set back
_MOST_VERSIONS_IN_A_MAIL = 100


class Tender:
    """Looks at a marketplace only when the journal concerns it, or one of its deadlines passes.

    It keeps nothing that is not in the database: a new one begins by looking at them all.
    """

    def __init__(self) -> None:
        self._seen: int | None = None
        self._deadlines: dict[int, datetime] = {}  # by marketplace

    def has_work(self) -> bool:
        return journal_end() != self._seen or bool(self._due())

    def tend(self) -> None:
        self._note_news()
        due = self._due()
        holding_back = that_may_hold_back().in_bulk(due)
        for marketplace_id in due:
            marketplace = holding_back.get(marketplace_id)
            deadline = _tend_one(marketplace) if marketplace else None
            if deadline:
                self._deadlines[marketplace_id] = min(deadline, timezone.now() + _LONGEST_SLEEP)
            else:
                del self._deadlines[marketplace_id]

    def _note_news(self) -> None:
        news = news_after(self._seen)
        if news.outdates_everything:
            concerned = list(that_may_hold_back().values_list("pk", flat=True))
        else:
            concerned = [row_id for topic, row_id in news.outdated if topic in _MARKETPLACE_TOPICS]
        self._deadlines.update(dict.fromkeys(concerned, timezone.now()))
        self._seen = news.end

    def _due(self) -> list[int]:
        now = timezone.now()
        deadlines = self._deadlines.copy()  # `tend` may be running in another thread
        return [
            marketplace_id
            for marketplace_id, deadline in deadlines.items()
            if deadline <= now or deadline > now + _LONGEST_SLEEP
        ]


def _tend_one(marketplace: Marketplace) -> datetime | None:
    """Gives the time at which it needs looking at again, if nothing happens before."""
    release_old_enough(marketplace)
    new = claim_unnotified(marketplace)
    if new and _notify_owners(marketplace, new):
        mark_notified(marketplace, new)
    return next_deadline(marketplace)


def _notify_owners(marketplace: Marketplace, new: list[Waiting]) -> bool:
    """False if there was someone to mail, and no mail went out."""
    what = f"{new[0].version} waits" if len(new) == 1 else f"{len(new)} versions wait"
    subject = f"[{settings.GGUI_SITE_NAME}] {what} for review in {marketplace}"
    body = "\n".join(_paragraph(marketplace, waiting) for waiting in new[:_MOST_VERSIONS_IN_A_MAIL])
    addresses = list(filter(None, map(main_address, owners_to_mail(marketplace.scope))))
    if not addresses:
        return True
    sent = 0
    for address in addresses:
        sent += send_mail(subject, body, None, [address])
    return sent > 0


def _paragraph(marketplace: Marketplace, waiting: Waiting) -> str:
    lead = f"{waiting.version}, by {waiting.version.publisher}"
    if waiting.old_enough_at:
        lead += f", is served from {waiting.old_enough_at:%Y-%m-%d %H:%M} UTC unless you reject it"
    for reason in reasons_to_review(marketplace, waiting.entry.served, waiting.version):
        lead += f"\n- {reason.text}"
    return f"{lead}\n{review_url(marketplace, waiting.version)}\n"
