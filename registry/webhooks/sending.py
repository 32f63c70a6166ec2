"""One attempt at one delivery."""

import base64
import hmac
import html
import time
from fnmatch import fnmatchcase

import httpx
from django.conf import settings
from django.db import connection
from django.utils import timezone

from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json
from conformance.system.printing import printable
from conformance.system.web import http_client
from conformance.timestamps import iso_time
from registry.journal.export import exported, with_names
from registry.models import JournalEntry, WebhookDelivery

SECRET_PREFIX = "whsec_"
TIMEOUT_SECONDS = 5


def require_allowed(url: str) -> None:
    """It is read by the library that will call it, so that the two cannot disagree."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise Refusal(Code.INVALID_REQUEST, f"that is not a URL: {error}") from None
    if address.scheme not in ("http", "https") or not address.host or address.userinfo:
        raise Refusal(Code.INVALID_REQUEST, "give an http or https URL, with no user in it")
    host = address.raw_host.decode()
    port = address.port or (443 if address.scheme == "https" else 80)
    if ":" in host:
        host = f"[{host}]"
    for allowed in settings.GGUI_WEBHOOK_HOSTS:
        pattern = allowed.replace("[", "[[]")
        if fnmatchcase(f"{host}:{port}", pattern) or fnmatchcase(host, pattern):
            return
    problem = f"this registry does not call {host}:{port}"
    raise Refusal(Code.FORBIDDEN, f"{problem}; its operator can add that to GGUI_WEBHOOK_HOSTS")


def attempt(delivery: WebhookDelivery) -> bool:
    """Notes the outcome, and gives whether it was delivered."""
    is_delivered, outcome = _post(delivery)
    delivery.attempts += 1
    delivery.outcome, delivery.attempted_at = printable(outcome)[:200], timezone.now()
    if is_delivered:
        delivery.state = WebhookDelivery.State.DELIVERED
    changed = {
        name: getattr(delivery, name) for name in ("attempts", "outcome", "attempted_at", "state")
    }
    WebhookDelivery.objects.filter(pk=delivery.pk).update(**changed)  # its webhook may be gone
    return is_delivered


def _post(delivery: WebhookDelivery) -> tuple[bool, str]:
    url, body = delivery.webhook.url, dump_json(_body(delivery)).encode()
    headers = _headers(delivery, body)
    if not connection.in_atomic_block:
        connection.close()  # Many slow receivers must not use up the pool of connections.
    try:
        require_allowed(url)  # the operator may have changed the list
        with (
            http_client(timeout=TIMEOUT_SECONDS) as client,
            client.stream("POST", url, content=body, headers=headers) as response,
        ):
            note = ", and no redirect is followed" if response.is_redirect else ""
            return response.is_success, f"HTTP {response.status_code}{note}"
    except Refusal as refusal:
        return False, str(refusal)
    except httpx.TimeoutException:
        return False, f"no answer within {TIMEOUT_SECONDS} s"
    except httpx.ProtocolError:  # its message would quote what the receiver sent
        return False, "the answer was not HTTP"
    except (httpx.HTTPError, UnicodeError) as error:
        return False, f"it could not be reached: {error}"


def _body(delivery: WebhookDelivery) -> JsonObject:
    if delivery.entry_id is None:
        scope = delivery.webhook.scope.name
        text = f"This is a test of a webhook of {scope}"
        timestamp = iso_time(timezone.now())
        return {
            "type": delivery.event,
            "timestamp": timestamp,
            "data": {"scope": scope},
            "text": text,
        }
    entry = with_names(JournalEntry.objects.all()).get(pk=delivery.entry_id)
    if entry.scope_id != delivery.webhook.scope_id:
        entry.actor = None  # another scope's withdrawal is public, but who ordered it is not
    event = exported(entry)
    # Slack would take <!channel> in someone's reason for a mention.
    text = html.escape(event["text"], quote=False)
    return {
        "type": event["type"],
        "timestamp": event["timestamp"],
        "data": event["data"],
        "text": text,
    }


def _headers(delivery: WebhookDelivery, body: bytes) -> dict[str, str]:
    message_id, timestamp = f"msg_{delivery.message_id.hex}", str(int(time.time()))
    key = base64.b64decode(delivery.webhook.secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "content-type": "application/json",
        "user-agent": "ggui-registry",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
