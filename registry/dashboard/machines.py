from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Prefetch
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from registry.dashboard.actions import caller_of
from registry.models import Installation
from registry.models.machine import KEPT_FOR
from registry.versions.finding import LONG_FIELDS


@login_required
def own_machines(request: HttpRequest) -> HttpResponse:
    installations = Installation.objects.select_related("marketplace", "version__artifact__scope")
    installations = installations.defer(*(f"version__{name}" for name in LONG_FIELDS))
    machines = caller_of(request).account.machines.order_by("-seen_at")
    machines = machines.prefetch_related(Prefetch("installations", installations.order_by("pk")))
    rows = Paginator(machines, 50).get_page(request.GET.get("page"))
    return render(request, "dashboard/machines.html", {"rows": rows, "kept_days": KEPT_FOR.days})
