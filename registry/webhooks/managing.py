"""What a scope's owners do with its webhooks."""

import secrets
from collections.abc import Sequence
from fnmatch import filter as matching

from django.db.models import QuerySet
from django.utils import timezone

from accounts import events, rate_limits
from accounts.authorising import authorised_write
from accounts.database.events import EVENTS, Readers
from accounts.permissions import Caller, require_owner
from conformance.digests import to_base64
from conformance.errors import Code, Refusal
from registry.journal.news import journal_end
from registry.models import Webhook, WebhookDelivery
from registry.webhooks.sending import SECRET_PREFIX, attempt, require_allowed

_MOST_OF_A_SCOPE = 10


def webhooks_of(caller: Caller, scope_name: str) -> QuerySet[Webhook]:
    scope = require_owner(caller, scope_name)
    return Webhook.objects.filter(scope=scope).select_related("added_by").order_by("pk")


def find_webhook(caller: Caller, scope_name: str, webhook_id: int) -> Webhook:
    if webhook := webhooks_of(caller, scope_name).filter(pk=webhook_id).first():
        return webhook
    raise Refusal(Code.NOT_FOUND, f"{scope_name} has no such webhook")


def add_webhook(caller: Caller, scope_name: str, url: str, patterns: Sequence[str]) -> Webhook:
    """It gets what happens from now on."""
    with authorised_write(caller, require_owner, scope_name) as scope:
        require_allowed(url)
        _require_matches(patterns)
        if Webhook.objects.filter(scope=scope).count() >= _MOST_OF_A_SCOPE:
            raise Refusal(Code.INVALID_REQUEST, f"a scope has at most {_MOST_OF_A_SCOPE} webhooks")
        secret = SECRET_PREFIX + to_base64(secrets.token_bytes(32))
        webhook = Webhook(
            scope=scope, url=url, patterns=list(patterns), secret=secret, added_by=caller.account
        )
        events.WEBHOOK_ADD.announce(caller.account, webhook, scope=scope)
        webhook.journal_seen = journal_end()
        webhook.save()
    return webhook


def _require_matches(patterns: Sequence[str]) -> None:
    names = [event.name for event in EVENTS.values() if event.readers >= Readers.MEMBERS]
    for pattern in patterns:
        if not matching(names, pattern):
            families = ", ".join(sorted({f"{name.partition('.')[0]}.*" for name in names}))
            raise Refusal(Code.INVALID_REQUEST, f"no event matches {pattern}; there are {families}")


def remove_webhook(caller: Caller, scope_name: str, webhook_id: int) -> Webhook:
    with authorised_write(caller, find_webhook, scope_name, webhook_id) as webhook:
        events.WEBHOOK_REMOVE.announce(caller.account, webhook, scope=webhook.scope)
        Webhook.objects.filter(pk=webhook.pk).delete()
    return webhook


def send_a_test(caller: Caller, scope_name: str, webhook_id: int) -> WebhookDelivery:
    """It is sent at once, and only once. If it arrives, what waits is tried at once too."""
    rate_limits.spend("check", caller.account.pk)
    with authorised_write(caller, find_webhook, scope_name, webhook_id) as webhook:
        delivery = webhook.deliveries.create(state=WebhookDelivery.State.FAILED)
    if attempt(delivery):
        _hurry(webhook)
    return delivery


def send_again(
    caller: Caller, scope_name: str, webhook_id: int, delivery_id: int
) -> WebhookDelivery:
    with authorised_write(caller, find_webhook, scope_name, webhook_id) as webhook:
        of_events = webhook.deliveries.exclude(entry=None).filter(pk=delivery_id)
        if not of_events.update(state=WebhookDelivery.State.PENDING):
            raise Refusal(Code.NOT_FOUND, "that webhook has no such delivery of an event")
        _hurry(webhook)
        return of_events.get()


def _hurry(webhook: Webhook) -> None:
    Webhook.objects.filter(pk=webhook.pk).update(due_at=timezone.now())


def deliveries_of(webhook: Webhook) -> QuerySet[WebhookDelivery]:
    return webhook.deliveries.select_related("entry").order_by("-pk")
