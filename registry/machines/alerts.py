"""What is said, and mailed, when a version is put in quarantine."""

from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from accounts.addresses import main_address
from accounts.mail import notify
from accounts.models import Delivery, User
from accounts.roles import owners_to_mail
from conformance.jsontext import dump_json
from conformance.marketplaces.client_settings import stopping_settings
from conformance.system.printing import printable
from registry.backends.leases import is_due
from registry.machines.census import counts_of
from registry.marketplaces.finding import existing_marketplaces
from registry.marketplaces.history import marketplaces_holding, say_who_holds
from registry.models import Marketplace, Version, Withdrawal

_MAIL_AGAIN_AFTER = timedelta(minutes=10)
_GIVE_UP_AFTER = timedelta(days=1)


def after_a_quarantine(version: Version) -> str:
    """For whoever has just ordered it."""
    sentences = [say_who_holds(version), *_about_machines(version, _concerned(version))]
    return " ".join(filter(None, sentences))


def _concerned(version: Version) -> list[Marketplace]:
    with_it = existing_marketplaces().filter(installations__version=version)
    return sorted({*marketplaces_holding(version), *with_it}, key=str)


def _about_machines(version: Version, marketplaces: list[Marketplace]) -> list[str]:
    if version.artifact.kind != "plugin" or not marketplaces:
        return []
    counts = dict(counts_of(version, existing_marketplaces()))
    sentences = []
    if settings.GGUI_CHECKINS:
        for marketplace in marketplaces:
            count = counts.get(marketplace.name, 0)
            page = f"{settings.GGUI_PUBLIC_URL}/marketplaces/{marketplace.name}/machines"
            machines = "1 machine has" if count == 1 else f"{count} machines have"
            sentences.append(f"Of those that check in, {machines} it from {marketplace} ({page}).")
    name = version.manifest["entry"]["name"]
    line = dump_json(stopping_settings(f"{name}@{marketplace}" for marketplace in marketplaces))
    sentences.append(f"This managed setting stops all its versions with no network: {line}")
    return sentences


def due_alerts() -> QuerySet[Withdrawal]:
    return Withdrawal.objects.filter(is_due(_MAIL_AGAIN_AFTER, "mail_due_at"))


def send_next_alert() -> bool:
    """Whether there was one. If no mail goes out, it is tried again for a day."""
    quarantine = due_alerts().select_related("version__artifact__scope").order_by("pk").first()
    if quarantine is None:
        return False
    now = timezone.now()
    if due_alerts().filter(pk=quarantine.pk).update(mail_due_at=now + _MAIL_AGAIN_AFTER):
        is_moot = quarantine.lifted_at or quarantine.created_at < now - _GIVE_UP_AFTER
        if is_moot or _mail(quarantine):
            Withdrawal.objects.filter(pk=quarantine.pk).update(mail_due_at=None)
    return True


def _mail(quarantine: Withdrawal) -> bool:
    """Each reader hears only of the marketplaces that they own."""
    version = quarantine.version
    owners = owners_to_mail(version.artifact.scope)
    readers: dict[User, list[Marketplace]] = {owner: [] for owner in owners}
    if version.published_by and version.published_by.is_active:
        readers[version.published_by] = []
    for marketplace in _concerned(version):
        for owner in owners_to_mail(marketplace.scope):
            readers.setdefault(owner, []).append(marketplace)
    deliveries = set()
    for reader, marketplaces in readers.items():
        paragraphs = [
            f"{version} is in quarantine: {printable(quarantine.reason)}",
            *_about_machines(version, marketplaces),
            f"{settings.GGUI_PUBLIC_URL}/{version.artifact}/{version.number}",
        ]
        if address := main_address(reader):
            deliveries.add(notify(address, f"{version} is in quarantine", "\n\n".join(paragraphs)))
    return deliveries != {Delivery.FAILED}
