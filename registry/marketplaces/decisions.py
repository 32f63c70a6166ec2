"""Who may learn why a version was rejected, and what an approval has done."""

from django.db.models import QuerySet

from accounts.addresses import main_address
from accounts.mail import notify
from accounts.permissions import Caller, in_owned_scope, may_publish
from accounts.roles import owners_to_mail
from conformance.names import precedence
from conformance.system.printing import printable
from registry.marketplaces.finding import readable_marketplaces, review_url
from registry.marketplaces.revisions import admissible_versions, is_offered
from registry.models import Marketplace, MarketplaceEntry, Review, Version


def decisions_shown_to(caller: Caller, version: Version) -> QuerySet[Review]:
    """To a marketplace's owners, and to the version's authors if they can read that marketplace."""
    if caller.user is None:
        return Review.objects.none()
    decisions = version.reviews.filter(
        marketplace__in=readable_marketplaces(caller), decided_by__isnull=False
    )
    is_an_author = version.published_by_id == caller.user.pk
    if not is_an_author and not may_publish(caller, version.artifact.scope):
        decisions = decisions.filter(in_owned_scope(caller, "marketplace__scope"))
    return decisions.select_related("marketplace", "decided_by").order_by("pk")


def rejections_shown_to(caller: Caller, version: Version) -> list[Review]:
    return list(decisions_shown_to(caller, version).filter(verdict=Review.Verdict.REJECTED))


def tell_of_rejection(review: Review) -> None:
    """Mails its author and the other owners. Call it outside `exclusive_write`."""
    marketplace, version = review.marketplace, review.version
    readers = set(owners_to_mail(marketplace.scope))
    author = version.published_by
    # An author in another scope must not learn of a private marketplace.
    if author and readable_marketplaces(Caller(author)).filter(pk=marketplace.pk).exists():
        readers.add(author)
    body = (
        f"{review.decided_by} rejected {version} for the marketplace {marketplace}.\n\n"
        f"Reason: {printable(review.reason) or 'none was given'}\n\n"
        f"{review_url(marketplace, version)}\n"
    )
    for reader in readers - {review.decided_by}:
        if address := main_address(reader):
            notify(address, f"{version} was rejected in {marketplace}", body)


def why_not_served(entry: MarketplaceEntry, approved: Version) -> str:
    """Empty if it is served."""
    served = entry.served
    if served and served.pk == approved.pk:
        return ""
    if approved.withdrawal:
        return "it is withdrawn"
    if entry.pinned and entry.pinned != approved.number:
        change = f"ggui marketplace add {entry.marketplace} {entry.artifact}"
        return f"the entry is pinned to {entry.pinned}; `{change}` makes it follow the latest"
    if served is None:
        return "another entry of the marketplace has its name"
    if precedence(served.number) > precedence(approved.number):
        return f"{served.number} is higher"
    if precedence(approved.number).prerelease:
        return (
            f"a prerelease is served in place of {served.number} only if the entry is pinned to it"
        )
    return "it is held back again"


def baseline_for(
    marketplace: Marketplace, entry: MarketplaceEntry, version: Version
) -> Version | None:
    """What a review compares it with: the served version, or for that the next lower good one."""
    if entry.served_id != version.pk:
        return entry.served
    good = admissible_versions(marketplace).filter(
        is_offered(marketplace), artifact=version.artifact_id
    )
    numbers = good.values_list("number", flat=True)
    lower = [number for number in numbers if precedence(number) < precedence(version.number)]
    return good.get(number=max(lower, key=precedence)) if lower else None
