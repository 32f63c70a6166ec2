import json

from django.core.paginator import Paginator
from django.db.models import Count
from django.http import HttpRequest, HttpResponse

from accounts.permissions import is_closed
from conformance.jsontext import dump_json
from conformance.marketplaces.client_settings import managed_settings, team_settings
from registry.catalog.pages import page
from registry.dashboard.actions import caller_of
from registry.marketplaces.finding import (
    entries_of,
    find_marketplace,
    git_url,
    readable_marketplaces,
)
from registry.marketplaces.reviews import waiting_in
from registry.marketplaces.revisions import current_revision

PAGE_SIZE = 50


def marketplaces(request: HttpRequest) -> HttpResponse:
    listed = readable_marketplaces(caller_of(request)).annotate(size=Count("entries__served"))
    return page(
        request,
        "marketplaces",
        {"rows": Paginator(listed, PAGE_SIZE).get_page(request.GET.get("page"))},
    )


def marketplace(request: HttpRequest, name: str) -> HttpResponse:
    found = find_marketplace(caller_of(request), name)
    current_revision(found)
    entries, url = entries_of(found).exclude(served=None), git_url(found)
    rows = Paginator(entries, PAGE_SIZE).get_page(request.GET.get("page"))
    plugins = [entry.native_name for entry in rows if entry.artifact.kind == "plugin"]
    context = {
        "marketplace": found,
        "url": url,
        "waiting": waiting_in(found)[:PAGE_SIZE],
        "needs_a_token": found.is_private or is_closed(),
        "rows": rows,
        "entries": [(entry, json.loads(entry.record_text)["entry"]) for entry in rows],
        "kinds": set(entries.order_by().values_list("artifact__kind", flat=True).distinct()),
        "team_settings": dump_json(team_settings(name, url, plugins), indent=2),
        "managed_settings": dump_json(managed_settings(url), indent=2),
    }
    return page(request, "marketplace", context)
