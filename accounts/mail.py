from django.conf import settings
from django.core.mail import send_mail

from accounts.models import Delivery


def deliver(address: str, subject: str, body: str) -> Delivery:
    """A mail server may be slow, so call it outside `exclusive_write`."""
    if not send_mail(subject, body, None, [address]):
        return Delivery.FAILED
    return Delivery.SENT if settings.EMAIL_HOST else Delivery.LOGGED


def notify(address: str, subject: str, body: str) -> Delivery:
    return deliver(address, f"[{settings.GGUI_SITE_NAME}] {subject}", body)


def why_not_sent(delivery: str) -> str:
    """Empty if it was sent."""
    if delivery == Delivery.FAILED:
        return "the mail could not be sent; the registry's log has the cause"
    if delivery == Delivery.LOGGED:
        return "no mail was sent, since this registry has no mail server"
    return ""
