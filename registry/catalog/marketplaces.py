import json
from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import Count, Q, Sum
from django.http import HttpRequest, HttpResponse

from accounts.permissions import is_closed, may_publish
from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.client_settings import (
    STRICT_BLOCKS,
    fleet_settings,
    managed_settings,
    steps_to_store_a_token,
    team_settings,
)
from conformance.marketplaces.plugins import as_list
from registry.catalog.install_commands import install_commands, skills_in
from registry.catalog.pages import page, title_of
from registry.dashboard.actions import caller_of
from registry.machines.census import overseen_by
from registry.marketplaces.defaults import default_plugins
from registry.marketplaces.entries import current_entries, entries_of
from registry.marketplaces.finding import (
    find_marketplace,
    git_url,
    readable_marketplaces,
)
from registry.marketplaces.history import recent_changes
from registry.marketplaces.reviews import waiting_in
from registry.models import Marketplace
from registry.models.fetches import KEPT_DAYS, first_kept_day
from registry.versions.client_wheel import client_url

PAGE_SIZE = 50
_MOST_CHANGES = 10


def sizes_of(marketplaces: Iterable[Marketplace]) -> list[tuple[Marketplace, int]]:
    """Each marketplace, with the number of entries that it serves."""
    marketplaces = list(marketplaces)
    by_marketplace = current_entries(marketplaces).values_list("marketplace")
    sizes = dict(by_marketplace.annotate(size=Count("served")))
    return [(marketplace, sizes.get(marketplace.pk, 0)) for marketplace in marketplaces]


def marketplaces(request: HttpRequest) -> HttpResponse:
    readable = readable_marketplaces(caller_of(request))
    rows = Paginator(readable, PAGE_SIZE).get_page(request.GET.get("page"))
    return page(request, "marketplaces", {"rows": rows, "marketplaces": sizes_of(rows)})


def _tags_of(served: JsonObject) -> list[Any]:
    return as_list(served.get("tags"))


def marketplace(request: HttpRequest, name: str) -> HttpResponse:
    marketplace = find_marketplace(caller_of(request), name)
    entries = entries_of(marketplace).exclude(served=None)
    url = git_url(marketplace)
    rows = Paginator(entries, PAGE_SIZE).get_page(request.GET.get("page"))
    plugins = default_plugins(marketplace)
    skills = skills_in([entry.served_id for entry in rows])
    listed = []
    for entry in rows:
        own_skills = skills.get(entry.served_id, [])
        commands = install_commands(marketplace, entry.artifact, entry.native_name, own_skills)
        served = json.loads(entry.record_text)["entry"]
        listed.append((entry, served, title_of(entry.artifact.kind, _tags_of(served)), commands))
    use = marketplace.daily_fetches.filter(day__gte=first_kept_day()).aggregate(
        fetches=Sum("count"), readers=Count("reader", distinct=True, filter=Q(reader__gt=0))
    )
    context = {
        "marketplace": marketplace,
        "url": url,
        "waiting": waiting_in(marketplace)[:PAGE_SIZE],
        "needs_a_token": marketplace.is_private or is_closed(),
        "client_url": client_url(),
        "keeps_check_ins": settings.GGUI_CHECKINS,
        "sees_machines": overseen_by(caller_of(request)).filter(pk=marketplace.pk).exists(),
        "fleet_settings": dump_json(fleet_settings(name, url, plugins), indent=2),
        "strict_blocks": STRICT_BLOCKS,
        "token_steps": steps_to_store_a_token(url),
        "rows": rows,
        "entries": listed,
        "kinds": set(entries.order_by().values_list("artifact__kind", flat=True).distinct()),
        "changes": recent_changes(marketplace, _MOST_CHANGES),
        "use": use | {"days": KEPT_DAYS},
        "may_edit": request.user.is_authenticated
        and may_publish(caller_of(request), marketplace.scope),
        "team_settings": dump_json(team_settings(name, url, plugins), indent=2),
        "managed_settings": dump_json(managed_settings(url), indent=2),
    }
    return page(request, "marketplace", context)
