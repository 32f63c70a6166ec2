"""Making a marketplace and running it, by the same rules as the API."""

import json
from collections import defaultdict
from itertools import islice
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts.members import own_roles
from accounts.permissions import Caller, is_owner, may_publish, require_publisher
from conformance.errors import Code, Refusal
from conformance.marketplaces.client_settings import steps_after_a_reset
from conformance.names import precedence
from registry.dashboard.actions import Question, caller_of, sentence, submit, warn_of
from registry.dashboard.marketplace_forms import MarketplaceRulesForm, NewMarketplaceForm
from registry.marketplaces.defaults import choose_defaults, off_by_default
from registry.marketplaces.dependencies import unmet_dependencies
from registry.marketplaces.editing import (
    create_as_publisher,
    delete_as_owner,
    edit_as_publisher,
    entry_ids_of,
)
from registry.marketplaces.entries import entries_of
from registry.marketplaces.finding import find_marketplace, git_url
from registry.marketplaces.history import reset_as_owner
from registry.marketplaces.outcomes import say_what_is_served, what_it_waits_for
from registry.marketplaces.reviews import set_rules, waiting_in
from registry.marketplaces.revisions import admissible_versions
from registry.models import Marketplace, MarketplaceEntry
from registry.search.filters import Query
from registry.search.queries import search
from registry.search.terms import storable
from registry.versions.finding import IS_WITHDRAWN

_PAGE_SIZE = 25
_MOST_FOUND = 10
_MOST_PASSED_OVER = 500  # that are entries already
_MOST_VERSIONS = 50


@login_required
def create(request: HttpRequest) -> HttpResponse:
    caller = caller_of(request)
    scopes = [own.scope.name for own in own_roles(caller) if may_publish(caller, own.scope)]
    initial = {"scope": scopes[0]} if len(scopes) == 1 else {}
    form = NewMarketplaceForm(request.POST or None, initial=initial, label_suffix="")
    if marketplace := submit(form, create_as_publisher, caller):
        messages.success(request, f"Made {marketplace}. It has no entries yet.")
        return redirect("manage-marketplace", marketplace.name)
    return render(request, "dashboard/new_marketplace.html", {"form": form, "scopes": scopes})


@login_required
def manage(request: HttpRequest, name: str) -> HttpResponse:
    caller = caller_of(request)
    marketplace = find_marketplace(caller, name)
    require_publisher(caller, marketplace.scope.name)
    rules = MarketplaceRulesForm(
        request.POST if "rules" in request.POST else None,
        initial=MarketplaceRulesForm.initial_of(marketplace),
        label_suffix="",
    )
    if request.method == "POST" and (not rules.is_bound or rules.is_valid()):
        try:
            _change(request, marketplace, rules)
        except Refusal as refusal:
            messages.error(request, sentence(refusal))
        return redirect(request.get_full_path())
    context = {
        "marketplace": marketplace,
        "is_owner": is_owner(caller.account, marketplace.scope),
        "rules": rules,
        **_entries(request, marketplace),
        **_found(request, marketplace),
    }
    return render(request, "dashboard/marketplace.html", context)


def _change(request: HttpRequest, marketplace: Marketplace, rules: MarketplaceRulesForm) -> None:
    caller = caller_of(request)
    given = {key: storable(str(value))[:300] for key, value in request.POST.items()}
    if rules.is_bound:
        set_rules(caller, marketplace, **rules.cleaned_data)
        messages.success(request, f"Saved. {_in_words(marketplace)}")
    elif artifact_id := given.get("add"):
        edit_as_publisher(caller, marketplace, {artifact_id: given.get("version", "")}, [])
        text, is_all_served = say_what_is_served(marketplace, artifact_id)
        messages.add_message(request, messages.SUCCESS if is_all_served else messages.WARNING, text)
        warn_of(request, islice(unmet_dependencies(marketplace), 3))
    elif artifact_id := given.get("turn_on") or given.get("turn_off"):
        choose_defaults(caller, marketplace, {artifact_id: "turn_on" in given})
        effect = f"gets {artifact_id}" if "turn_on" in given else f"does not get {artifact_id}"
        entry = entries_of(marketplace).get(pk=entry_ids_of(marketplace)[artifact_id])
        if "turn_on" in given and entry.served is None:
            when = "after a version is served"
        else:
            when = "from now on"
        messages.success(
            request,
            f"A machine that is set up {when} {effect}. Others do not change, "
            "and a fleet needs its settings file again.",
        )
    else:
        raise Refusal(Code.INVALID_REQUEST, "that form asks for nothing")


def _in_words(marketplace: Marketplace) -> str:
    if not marketplace.holds_back:
        rule = "A new version is served at once."
    elif marketplace.holds_only_the_risky:
        rule = "A new version that changes more than prose waits for an owner."
        if marketplace.min_age_seconds:
            rule += " Any other waits until it is old enough."
    elif marketplace.min_age_seconds:
        rule = "A new version waits until it is old enough, or an owner approves it."
    else:
        rule = "A new version waits for an owner."
    count = len(waiting_in(marketplace))
    return f"{rule} Waiting now: {count}." if count else rule


def _entries(request: HttpRequest, marketplace: Marketplace) -> dict[str, Any]:
    entries = entries_of(marketplace).defer("record_text").order_by("artifact__name", "pk")
    if wanted := storable(request.GET.get("entry", "")).strip()[:200]:
        name = wanted.rpartition("/")[2]
        entries = entries.filter(Q(artifact__name__icontains=name) | Q(native_name__icontains=name))
    rows = Paginator(entries, _PAGE_SIZE).get_page(request.GET.get("page"))
    numbers = _numbers_of(marketplace, list(rows))
    held = defaultdict(list)
    for waiting in waiting_in(marketplace):
        held[waiting.entry.pk].append((waiting.version, what_it_waits_for(waiting)))
    off = off_by_default(marketplace)
    listed = [
        (entry, numbers[entry.artifact_id], held[entry.pk][-3:], entry.pk not in off)
        for entry in rows
    ]
    return {"rows": rows, "entries": listed}


def _numbers_of(marketplace: Marketplace, entries: list[MarketplaceEntry]) -> dict[int, list[str]]:
    """By artifact: what each can be pinned to, the highest first."""
    usable = admissible_versions(marketplace).filter(
        ~IS_WITHDRAWN, artifact__in=[entry.artifact_id for entry in entries]
    )
    numbers: dict[int, list[str]] = defaultdict(list)
    for artifact_id, number in usable.values_list("artifact", "number"):
        numbers[artifact_id].append(number)
    for entry in entries:
        highest = sorted(numbers[entry.artifact_id], key=precedence, reverse=True)[:_MOST_VERSIONS]
        if entry.pinned and entry.pinned not in highest:
            highest.append(entry.pinned)
        numbers[entry.artifact_id] = highest
    return numbers


def _found(request: HttpRequest, marketplace: Marketplace) -> dict[str, Any]:
    """With no words, the newest of the marketplace's own scope."""
    words = request.GET.get("q", "")[:300].strip()
    options: dict[str, Any] = {"q": words, "limit": _MOST_FOUND}
    present = entry_ids_of(marketplace)
    if not words:
        limit = _MOST_FOUND + min(len(present), _MOST_PASSED_OVER)
        options |= {"scope": marketplace.scope.name, "sort": "recent", "limit": limit}
    found = []
    for kind in ("plugin", "babysitter"):
        found += search(caller_of(request), Query(kind=kind, **options)).entries
    if not words:
        found = [entry for entry in found if entry.full_name not in present][:_MOST_FOUND]
    usable = admissible_versions(marketplace).filter(
        ~IS_WITHDRAWN, artifact__in=[entry.artifact_id for entry in found]
    )
    fitting = set(usable.values_list("artifact", flat=True))
    candidates = [
        {
            "id": entry.full_name,
            "about": json.loads(entry.summary_text).get("description", ""),
            "is_present": entry.full_name in present,
            "fits": entry.artifact_id in fitting,
        }
        for entry in found
    ]
    return {"words": words, "candidates": candidates}


def _asked_first(request: HttpRequest, name: str, question: Question) -> HttpResponse:
    back = reverse("manage-marketplace", args=[name])
    return render(request, "dashboard/confirm.html", {"question": question, "back": back})


@login_required
def remove_entry(request: HttpRequest, name: str, scope: str, artifact: str) -> HttpResponse:
    caller, artifact_id = caller_of(request), f"{scope}/{artifact}"
    marketplace = find_marketplace(caller, name)
    require_publisher(caller, marketplace.scope.name)
    if artifact_id not in entry_ids_of(marketplace):
        messages.error(request, f"That entry is not in {marketplace}.")
    elif request.method != "POST":
        effect = "It stays published. Installed copies stop loading at their users' next update."
        question = Question(f"Remove {artifact_id} from {marketplace}?", "Remove", [effect])
        return _asked_first(request, name, question)
    else:
        edit_as_publisher(caller, marketplace, {}, [artifact_id])
        messages.success(
            request, f"Removed {artifact_id}. Whatever was served of it stays in the git history."
        )
        warn_of(request, islice(unmet_dependencies(marketplace), 3))
    return redirect("manage-marketplace", name)


def _owned(caller: Caller, name: str) -> Marketplace:
    marketplace = find_marketplace(caller, name)
    if not is_owner(caller.account, marketplace.scope):
        raise Refusal(Code.SCOPE_FORBIDDEN, f"only an owner of {marketplace.scope} can do that")
    return marketplace


@login_required
def reset(request: HttpRequest, name: str) -> HttpResponse:
    marketplace = _owned(caller_of(request), name)
    if request.method != "POST":
        effects = [
            "It starts a new git history, with only what is served now. Its users then do this:",
            *steps_after_a_reset(name, git_url(marketplace)),
        ]
        return _asked_first(request, name, Question(f"Reset {marketplace}?", "Reset", effects))
    reset_as_owner(caller_of(request), marketplace)
    messages.success(request, f"{marketplace} has a new history. Copies that people have stay.")
    return redirect("manage-marketplace", name)


@login_required
def delete(request: HttpRequest, name: str) -> HttpResponse:
    marketplace = _owned(caller_of(request), name)
    if request.method != "POST":
        effects = [
            "This cannot be undone. Its plugins stay published.",
            "Machines keep what they have from it, and get no more updates or recalls for that.",
            f"Only {marketplace.scope} can use the name again.",
        ]
        return _asked_first(request, name, Question(f"Delete {marketplace}?", "Delete", effects))
    delete_as_owner(caller_of(request), marketplace)
    messages.success(request, f"Deleted {name}.")
    return redirect("marketplaces")
