from dataclasses import replace

from django import forms
from django.http import HttpRequest, HttpResponse

from accounts.models import Scope, User
from accounts.permissions import readable_scopes
from conformance.errors import Code, Refusal
from conformance.kinds import KINDS
from registry.catalog.marketplaces import sizes_of
from registry.catalog.pages import cards, page
from registry.dashboard.actions import caller_of
from registry.marketplaces.finding import readable_marketplaces
from registry.search.filters import Query, visible_entries
from registry.search.queries import featured_entries, search
from registry.versions.finding import readable_versions

_ROW = 3
PAGE_SIZE = 7 * _ROW
SHELF_SIZE = 6


class SearchForm(forms.Form):
    q = forms.CharField(required=False, max_length=300)
    kind = forms.ChoiceField(
        required=False,
        choices=[("all", "All kinds"), *((kind.name, kind.title) for kind in KINDS.values())],
    )
    tag = forms.CharField(required=False, max_length=64)
    verified = forms.BooleanField(required=False, label="Verified scopes only")
    sort = forms.ChoiceField(
        required=False,
        choices=[
            ("", "Best match"),
            ("downloads", "Most downloaded"),
            ("recent", "Recently updated"),
            ("name", "Name"),
        ],
    )
    cursor = forms.CharField(required=False, max_length=1000)

    def clean_kind(self) -> str:
        return str(self.cleaned_data["kind"] or "all")


def home(request: HttpRequest) -> HttpResponse:
    caller = caller_of(request)
    featured = list(featured_entries(caller)[:SHELF_SIZE])
    others = visible_entries(caller).exclude(pk__in=[entry.pk for entry in featured])
    newest = others.order_by("-published_at", "-pk")
    shelves = [(kind, cards(newest.filter(kind=kind.name)[:_ROW])) for kind in KINDS.values()]
    context = {
        "featured": cards(featured),
        "shelves": [(kind, listed) for kind, listed in shelves if listed],
        "marketplaces": sizes_of(readable_marketplaces(caller)[:_ROW]),
        "has_no_accounts": caller.user is None and not User.objects.exists(),
    }
    return page(request, "home", context)


def browse(request: HttpRequest) -> HttpResponse:
    form = SearchForm(request.GET, label_suffix="")
    context: dict[str, object] = {"form": form}
    if form.is_valid():
        caller = caller_of(request)
        query = Query(**form.cleaned_data, limit=PAGE_SIZE)
        results = search(caller, query)
        context["cards"] = cards(results.entries)
        context["next_cursor"] = results.next_cursor
        context["corrected"] = results.corrected
        has_no_match = not results.entries and not query.cursor
        if query.q and has_no_match and query.kind in ("all", "blueprint"):
            from registry.search.meanings import search_by_meaning  # loads the model

            nearest = search_by_meaning(caller, replace(query, limit=SHELF_SIZE))
            context |= {"cards": cards(entry for entry, _ in nearest), "by_meaning": bool(nearest)}
    response = page(request, "browse", context)
    response.status_code = 200 if form.is_valid() else 400
    return response


def scope(request: HttpRequest, scope: str) -> HttpResponse:
    caller, cursor = caller_of(request), request.GET.get("cursor", "")
    results = search(caller, Query(kind="all", scope=scope, cursor=cursor, limit=PAGE_SIZE))
    is_member = readable_scopes(caller).filter(name=scope).exists()
    # A scope with nothing public is not shown to exist.
    if not (is_member or readable_versions(caller).filter(artifact__scope__name=scope).exists()):
        raise Refusal(Code.NOT_FOUND, "there is no such scope")
    context = {
        "scope": Scope.objects.get(name=scope),
        "is_member": is_member,
        "cards": cards(results.entries),
        "next_cursor": results.next_cursor,
    }
    return page(request, "scope", context)
