"""The one way to read what marketplaces serve.

An entry's row is as old as its marketplace's last revision, so it may still name a version that has
since been withdrawn. These functions bring the marketplaces up to date first.
"""

from collections.abc import Iterable

from django.db.models import QuerySet

from registry.marketplaces.revisions import current_revision, outdated_among
from registry.models import Marketplace, MarketplaceEntry
from registry.versions.finding import LONG_FIELDS


def current_entries(marketplaces: Iterable[Marketplace]) -> QuerySet[MarketplaceEntry]:
    by_id = {marketplace.pk: marketplace for marketplace in marketplaces}
    for marketplace_id in outdated_among(by_id):
        current_revision(by_id[marketplace_id])
    entries = MarketplaceEntry.objects.filter(marketplace__in=by_id)
    long_fields = [f"served__{field}" for field in LONG_FIELDS]
    return entries.select_related("artifact__scope", "served").defer(*long_fields)


def entries_of(marketplace: Marketplace) -> QuerySet[MarketplaceEntry]:
    return current_entries([marketplace]).order_by("native_name", "pk")
