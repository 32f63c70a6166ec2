"""Which of an artifact's versions each marketplace serves, holds back or has rejected."""

from typing import NamedTuple

from django.db.models import Q

from accounts.permissions import Caller
from conformance.kinds import KINDS
from registry.marketplaces.entries import entries_of
from registry.marketplaces.finding import readable_marketplaces
from registry.marketplaces.reviews import rejected_in, waiting_in
from registry.models import Artifact, Marketplace

_MOST_MARKETPLACES = 10


class Listing(NamedTuple):
    marketplace: Marketplace
    served: str | None
    waiting: set[str]
    rejected: set[str]


def listings_of(caller: Caller, artifact: Artifact) -> list[Listing]:
    """Those of the artifact's own scope come first, since anyone can list a public artifact."""
    if not KINDS[artifact.kind].is_folder:
        return []
    holders = readable_marketplaces(caller).filter(entries__artifact=artifact)
    holders = holders.alias(is_own=Q(scope=artifact.scope_id)).order_by("-is_own", "name")
    return [_listing(marketplace, artifact) for marketplace in holders[:_MOST_MARKETPLACES]]


def _listing(marketplace: Marketplace, artifact: Artifact) -> Listing:
    entry = entries_of(marketplace).filter(artifact=artifact)
    served = entry.values_list("served__number", flat=True).first()
    waiting = {
        held.version.number
        for held in waiting_in(marketplace)
        if held.entry.artifact_id == artifact.pk
    }
    rejected = {
        number for artifact_id, number in rejected_in(marketplace) if artifact_id == artifact.pk
    }
    return Listing(marketplace, served, waiting, rejected)
