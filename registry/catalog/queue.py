from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from conformance.errors import Refusal
from registry.catalog.pages import page
from registry.catalog.reviews import report_decision
from registry.dashboard.actions import caller_of
from registry.journal.news import journal_end
from registry.marketplaces.queue import Queued, own_queue
from registry.marketplaces.reviews import decide
from registry.models import Review

_PAGE_SIZE = 100


@login_required
def queue(request: HttpRequest) -> HttpResponse:
    caller, seen = caller_of(request), journal_end()
    waiting = own_queue(caller)
    if request.method == "POST":
        _approve_chosen(request, waiting)
        return redirect("queue")
    rows = Paginator(waiting, _PAGE_SIZE).get_page(request.GET.get("page"))
    listed = [(queued, queued.objection_to(caller)) for queued in rows]
    return page(request, "queue", {"rows": rows, "listed": listed, "seen": seen})


def _approve_chosen(request: HttpRequest, waiting: list[Queued]) -> None:
    by_key = {queued.key: queued for queued in waiting}
    chosen = list(dict.fromkeys(request.POST.getlist("chosen")))[:_PAGE_SIZE]
    text = request.POST.get("seen", "")
    seen = int(text) if text.isdecimal() and len(text) < 18 else 0
    if not chosen:
        messages.warning(request, "Nothing was approved, since nothing was ticked.")
    for key in chosen:
        if key not in by_key:
            messages.warning(request, f"{key[:400]} no longer waits, and was left as it is.")
            continue
        marketplace, version = by_key[key].marketplace, by_key[key].waiting.version
        verdict = Review.Verdict.APPROVED
        try:
            entry = decide(caller_of(request), marketplace, version, verdict, "", seen)
        except Refusal as refusal:
            messages.error(request, f"{version}: {refusal}.")
        else:
            report_decision(request, entry, version, verdict)
