"""Who has what, for a marketplace's owners and for admins."""

from bisect import bisect_right
from collections import defaultdict
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from django.conf import settings
from django.db.models import Count, Max, Q, QuerySet
from django.utils import timezone

from accounts.models import User
from accounts.permissions import Caller, in_owned_scope, is_admin_who_may
from conformance.errors import Code, Refusal
from conformance.names import is_slug, precedence
from registry.machines.recalls import offering_of
from registry.marketplaces.finding import existing_marketplaces, find_marketplace
from registry.models import Installation, Machine, Marketplace, Version
from registry.models.machine import SILENT_AFTER

_SEES_EVERY_MACHINE = "registry.withdraw_version"  # whoever can recall a version


class Spread(NamedTuple):
    """Of one version."""

    artifact_id: str
    number: str
    machines: int
    silent: int
    cause: str  # why it is recalled; empty if it is not


class Fetcher(NamedTuple):
    """Someone who fetches a marketplace, and has no machine that checks in."""

    account: str
    seen_at: datetime
    revision: int  # the newest that there was then; 0 if that was before a reset


def overseen_by(caller: Caller) -> QuerySet[Marketplace]:
    marketplaces = existing_marketplaces().select_related("scope")
    if is_admin_who_may(caller, _SEES_EVERY_MACHINE):
        return marketplaces
    return marketplaces.filter(in_owned_scope(caller, "scope"))


def find_overseen(caller: Caller, name: str) -> Marketplace:
    if is_slug(name) and (marketplace := overseen_by(caller).filter(name=name).first()):
        return marketplace
    scope = find_marketplace(caller, name).scope
    raise Refusal(Code.SCOPE_FORBIDDEN, f"only an owner of {scope}, or an admin, sees its machines")


def _versions_named(having: str) -> QuerySet[Version]:
    scope, _, rest = having.partition("/")
    name, _, number = rest.partition("@")
    versions = Version.objects.filter(artifact__scope__name=scope, artifact__name=name)
    return versions.filter(number=number) if number else versions


def machines_with(marketplace: Marketplace, having: str = "") -> QuerySet[Machine]:
    """`having` is an artifact, with or without a version."""
    installations = marketplace.installations.all()
    if having:
        installations = installations.filter(version__in=_versions_named(having))
    return Machine.objects.filter(pk__in=installations.values("machine")).order_by("pk")


def why_none_can_be_listed(marketplace: Marketplace, having: str) -> str:
    """Empty if a list with no machines would mean that no machine has it."""
    if not settings.GGUI_CHECKINS:
        return "This registry keeps no check-ins, so what machines have is not known."
    if not having:
        return ""
    offering = offering_of(marketplace.name)
    named_ids = _versions_named(having).values_list("pk", flat=True)
    if offering and not offering.known_ids.isdisjoint(named_ids):
        return ""
    return f"{marketplace} has never served a plugin {having}. Check how it is spelt."


def how_many_fit(machine_ids: list[int], marketplace: Marketplace, most_plugins: int) -> int:
    """How many of the first of those machines have no more plugins than that between them."""
    installations = marketplace.installations.filter(machine__in=machine_ids)
    counts = installations.values_list("machine").annotate(Count("pk")).order_by("machine")
    running_totals = list(accumulate(count for _, count in counts))
    return max(bisect_right(running_totals, most_plugins), 1)


def plugins_on(
    machine_ids: list[int], marketplace: Marketplace
) -> dict[int, list[tuple[str, str]]]:
    """By machine: each artifact, and its version's number."""
    installations = marketplace.installations.filter(machine__in=machine_ids).exclude(version=None)
    rows = list(installations.order_by("pk").values_list("machine", "version"))
    versions = Version.objects.filter(pk__in={version_id for _, version_id in rows})
    columns = ("pk", "artifact__scope__name", "artifact__name", "number")
    labels = {
        pk: (f"{scope}/{name}", number)
        for pk, scope, name, number in versions.values_list(*columns)
    }
    plugins = defaultdict(list)
    for machine_id, version_id in rows:
        plugins[machine_id].append(labels[version_id])
    return plugins


def spreads_in(marketplace: Marketplace) -> list[Spread]:
    """What is recalled comes first, even once no machine has it."""
    is_silent = Q(machine__seen_at__lt=timezone.now() - SILENT_AFTER)
    by_version = marketplace.installations.exclude(version=None).values_list("version")
    counted = by_version.annotate(all=Count("pk"), silent=Count("pk", filter=is_silent))
    counts = {version_id: (machines, silent) for version_id, machines, silent in counted}
    offering = offering_of(marketplace.name)
    recalls = offering.recalls if offering else {}
    known = offering.known_ids if offering else set()
    newest_recalls = sorted(recalls.keys() & known)[-10:]
    versions = Version.objects.filter(pk__in=[*counts, *newest_recalls])
    columns = ("pk", "artifact__scope__name", "artifact__name", "number")
    spreads = []
    for pk, scope, name, number in versions.values_list(*columns):
        cause = recalls[pk].cause if pk in recalls else ""
        spreads.append(Spread(f"{scope}/{name}", number, *counts.get(pk, (0, 0)), cause))
    spreads.sort(key=lambda spread: precedence(spread.number), reverse=True)
    return sorted(spreads, key=lambda spread: (not spread.cause, spread.artifact_id))


def fetchers_of(marketplace: Marketplace) -> list[Fetcher]:
    with_a_machine = machines_with(marketplace).values("user")
    fetches = marketplace.daily_fetches.exclude(last_at=None).exclude(reader__in=with_a_machine)
    last = dict(fetches.values_list("reader").annotate(Max("last_at")))
    readers = User.objects.filter(pk__in=fetches.values("reader")).order_by("username")
    times = list(marketplace.history.values_list("created_at", flat=True))
    return [
        Fetcher(username, last[pk], bisect_right(times, last[pk]))
        for pk, username in readers.values_list("pk", "username")
        if pk in last
    ]


def counts_of(version: Version, among: QuerySet[Marketplace]) -> list[tuple[str, int]]:
    """By each of those marketplaces from which a machine has it."""
    installations = Installation.objects.filter(version=version, marketplace__in=among)
    by_name = installations.values_list("marketplace__name").order_by("marketplace__name")
    return list(by_name.annotate(Count("pk")))
