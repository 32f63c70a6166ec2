"""Works through each webhook's events in order. One that fails holds up only those behind it."""

from datetime import timedelta
from fnmatch import fnmatchcase

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from accounts.database.events import Readers
from registry.backends.leases import is_due
from registry.journal import events
from registry.journal.entries import shown_to
from registry.marketplaces.finding import existing_marketplaces
from registry.models import JournalEntry, Visibility, Webhook, WebhookDelivery, Withdrawal
from registry.webhooks.sending import attempt

_PENDING = WebhookDelivery.State.PENDING
_LEASE = timedelta(seconds=30)
_FIRST_PAUSE = timedelta(seconds=2)
_LONGEST_PAUSE = timedelta(hours=1)
_KEPT_FOR = timedelta(days=30)
_BATCH = 200
_WITHDRAWALS = [events.YANK.name, events.QUARANTINE.name]


def due_webhooks() -> QuerySet[Webhook]:
    news = JournalEntry.objects.filter(scope=OuterRef("scope"), pk__gt=OuterRef("journal_seen"))
    withdrawals = _public_withdrawals().filter(pk__gt=OuterRef("journal_seen"))
    pending = WebhookDelivery.objects.filter(webhook=OuterRef("pk"), state=_PENDING)
    has_work = Q(Exists(news)) | Q(Exists(withdrawals)) | Q(Exists(pending))
    return Webhook.objects.filter(is_due(_LONGEST_PAUSE), has_work)


def _public_withdrawals() -> QuerySet[JournalEntry]:
    """These also concern every scope whose marketplace lists the artifact."""
    withdrawn = Withdrawal.objects.filter(version__visibility=Visibility.PUBLIC).values("version")
    return JournalEntry.objects.filter(version__in=withdrawn, action__in=_WITHDRAWALS)


def deliver_next(webhook_id: int) -> bool:
    """Whether it is worth calling again at once."""
    own = Webhook.objects.filter(pk=webhook_id)
    if not own.filter(is_due(_LONGEST_PAUSE)).update(due_at=timezone.now() + _LEASE):
        return False
    webhook = own.select_related("scope").get()
    had_news = _queue_news(webhook)
    delivery = webhook.deliveries.filter(state=_PENDING).order_by("pk").first()
    if delivery and not attempt(delivery):
        pause = min(_FIRST_PAUSE * 2 ** min(delivery.attempts - 1, 20), _LONGEST_PAUSE)
        own.update(due_at=timezone.now() + pause)
        return False
    own.update(due_at=timezone.now())
    return had_news or delivery is not None


def _queue_news(webhook: Webhook) -> bool:
    """The journal's ids are in commit order, so no entry can appear behind `journal_seen`."""
    is_own = Q(scope=webhook.scope)
    entries = JournalEntry.objects.filter(
        is_own | Q(pk__in=_public_withdrawals().values("pk")), pk__gt=webhook.journal_seen
    ).order_by("pk")
    news = list(entries.values_list("pk", flat=True)[:_BATCH])
    if not news:
        return False
    marketplaces = existing_marketplaces().filter(scope=webhook.scope)
    is_listed = Q(version__artifact__in=marketplaces.values("entries__artifact"))
    shown = entries.filter(is_own | is_listed, shown_to(Readers.MEMBERS), pk__lte=news[-1])
    deliveries = [
        WebhookDelivery(webhook=webhook, entry_id=entry_id)
        for entry_id, action in shown.values_list("pk", "action")
        if any(fnmatchcase(action, pattern) for pattern in webhook.patterns or ["*"])
    ]
    with transaction.atomic():
        unmoved = Webhook.objects.filter(pk=webhook.pk, journal_seen=webhook.journal_seen)
        if unmoved.update(journal_seen=news[-1]):
            WebhookDelivery.objects.bulk_create(deliveries)
    return True


def forget_old_deliveries() -> None:
    old = WebhookDelivery.objects.filter(attempted_at__lt=timezone.now() - _KEPT_FOR)
    old.exclude(state=_PENDING).delete()
