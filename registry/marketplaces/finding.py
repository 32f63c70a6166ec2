from django.conf import settings
from django.db.models import Q, QuerySet

from accounts.permissions import Caller, in_readable_scope
from conformance.errors import Code, Refusal
from conformance.names import is_slug
from registry.models import Marketplace, Version


def existing_marketplaces() -> QuerySet[Marketplace]:
    return Marketplace.objects.filter(deleted_at=None)


def readable_marketplaces(caller: Caller) -> QuerySet[Marketplace]:
    readable = Q(is_private=False) | in_readable_scope(caller, "scope")
    return existing_marketplaces().filter(readable).select_related("scope").order_by("name")


def find_marketplace(caller: Caller, name: str) -> Marketplace:
    if is_slug(name):
        marketplace = readable_marketplaces(caller).filter(name=name).first()
        if marketplace:
            return marketplace
    raise Refusal(Code.NOT_FOUND, "there is no such marketplace, or it is private")


def is_public_marketplace(name: str) -> bool:
    return is_slug(name) and existing_marketplaces().filter(name=name, is_private=False).exists()


def require_existing(marketplace: Marketplace) -> None:
    """Call inside `exclusive_write`. It reads the marketplace again."""
    marketplace.refresh_from_db()
    if marketplace.is_deleted:
        raise Refusal(Code.NOT_FOUND, "that marketplace has been deleted")


def git_url(marketplace: Marketplace) -> str:
    return f"{settings.GGUI_PUBLIC_URL}/m/{marketplace.name}.git"


def review_url(marketplace: Marketplace, version: Version) -> str:
    place = f"{settings.GGUI_PUBLIC_URL}/marketplaces/{marketplace.name}"
    return f"{place}/review/{version.artifact}/{version.number}"
