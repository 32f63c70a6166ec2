from django.conf import settings
from django.db.models import Q, QuerySet

from accounts.permissions import Caller, in_readable_scope
from conformance.errors import Code, Refusal
from conformance.names import is_slug
from registry.models import Marketplace, MarketplaceEntry, Version
from registry.models.marketplace import DELETED
from registry.versions.finding import LONG_FIELDS


def readable_marketplaces(caller: Caller) -> QuerySet[Marketplace]:
    readable = Q(is_private=False) | in_readable_scope(caller, "scope")
    existing = Marketplace.objects.exclude(name__startswith=DELETED)
    return existing.filter(readable).select_related("scope").order_by("name")


def find_marketplace(caller: Caller, name: str) -> Marketplace:
    if is_slug(name) and (marketplace := readable_marketplaces(caller).filter(name=name).first()):
        return marketplace
    raise Refusal(Code.NOT_FOUND, "there is no such marketplace, or it is private")


def is_public_marketplace(name: str) -> bool:
    return is_slug(name) and Marketplace.objects.filter(name=name, is_private=False).exists()


def is_private_marketplace(name: str) -> bool:
    return is_slug(name) and Marketplace.objects.filter(name=name, is_private=True).exists()


def entries_of(marketplace: Marketplace) -> QuerySet[MarketplaceEntry]:
    entries = marketplace.entries.select_related("artifact__scope", "served")
    return entries.defer(*(f"served__{field}" for field in LONG_FIELDS)).order_by(
        "native_name", "pk"
    )


def git_url(marketplace: Marketplace) -> str:
    return f"{settings.GGUI_PUBLIC_URL}/m/{marketplace.name}.git"


def review_url(marketplace: Marketplace, version: Version) -> str:
    place = f"{settings.GGUI_PUBLIC_URL}/marketplaces/{marketplace.name}"
    return f"{place}/review/{version.artifact}/{version.number}"
