from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from registry.catalog.pages import page
from registry.dashboard.actions import caller_of
from registry.machines.census import (
    fetchers_of,
    find_overseen,
    machines_with,
    plugins_on,
    spreads_in,
    why_none_can_be_listed,
)
from registry.models.machine import SILENT_AFTER

_PAGE_SIZE = 100


@login_required
def machines(request: HttpRequest, name: str) -> HttpResponse:
    marketplace = find_overseen(caller_of(request), name)
    having = request.GET.get("having", "").replace("\0", "")
    silent_since = timezone.now() - SILENT_AFTER
    chosen = machines_with(marketplace, having).select_related("user")
    if "silent" in request.GET:
        chosen = chosen.filter(seen_at__lt=silent_since)
    rows = Paginator(chosen, _PAGE_SIZE).get_page(request.GET.get("page"))
    plugins = plugins_on([machine.pk for machine in rows], marketplace)
    fetchers = [] if having else fetchers_of(marketplace)
    context = {
        "marketplace": marketplace,
        "keeps_check_ins": settings.GGUI_CHECKINS,
        "total": machines_with(marketplace).count(),
        "silent": machines_with(marketplace).filter(seen_at__lt=silent_since).count(),
        "silent_days": SILENT_AFTER.days,
        "spreads": spreads_in(marketplace),
        "having": having,
        "why_none": why_none_can_be_listed(marketplace, having),
        "rows": rows,
        "listed": [(machine, plugins[machine.pk]) for machine in rows],
        "fetchers": fetchers[:_PAGE_SIZE],
        "fetcher_count": len(fetchers),
        "revisions": marketplace.history.count(),
    }
    return page(request, "machines", context)
