from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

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
from registry.search.filters import SKILL, Query, has_the_skill_tag, visible_entries
from registry.search.queries import count_matches, featured_entries, search
from registry.versions.finding import readable_versions

_ROW = 3
PAGE_SIZE = 7 * _ROW
SHELF_SIZE = 6


_MOST_COUNTED = 500
_MOST_PAGES_BACK = 30


class _Shelf(NamedTuple):
    name: str
    title: str
    summary: str


def _shelves() -> Iterator[_Shelf]:
    for kind in KINDS.values():
        yield _Shelf(kind.name, kind.title, kind.summary)
        if kind.name == "plugin":
            yield _Shelf(SKILL, "Skill", "Instructions for one task, which any agent can follow.")


class SearchForm(forms.Form):
    q = forms.CharField(required=False, max_length=300)
    kind = forms.ChoiceField(
        required=False,
        choices=[("all", "All kinds"), *((kind.name, kind.title) for kind in _shelves())],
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
    by_kind = {name: newest.filter(kind=name) for name in KINDS}
    by_kind[SKILL] = by_kind["plugin"].filter(has_the_skill_tag())
    by_kind["plugin"] = by_kind["plugin"].exclude(has_the_skill_tag())
    shelves = [(kind, cards(by_kind[kind.name][:_ROW], caller)) for kind in _shelves()]
    context = {
        "featured": cards(featured, caller),
        "shelves": [(kind, listed) for kind, listed in shelves if listed],
        "marketplaces": sizes_of(readable_marketplaces(caller)[:_ROW]),
        "has_no_accounts": caller.user is None and not User.objects.exists(),
    }
    return page(request, "home", context)


def browse(request: HttpRequest) -> HttpResponse:
    form = SearchForm(request.GET, label_suffix="")
    context: dict[str, object] = {"form": form}
    if form.is_valid():
        is_for_plugins = form.cleaned_data["kind"] == "plugin"
        query = Query(**form.cleaned_data, limit=PAGE_SIZE, without_skills=is_for_plugins)
        context |= _results(request, query)
        if query.words and not query.cursor and not context["cards"]:
            from registry.search.meanings import near_in_meaning  # loads the model

            nearest = near_in_meaning(caller_of(request), replace(query, limit=SHELF_SIZE))
            context |= {"cards": cards(nearest, caller_of(request)), "by_meaning": bool(nearest)}
    response = page(request, "browse", context)
    response.status_code = 200 if form.is_valid() else 400
    return response


def _results(request: HttpRequest, query: Query) -> dict[str, object]:
    caller = caller_of(request)
    results = search(caller, query)
    count = len(results.entries)
    if results.next_cursor or query.cursor:
        as_found = replace(query, q=results.corrected) if results.corrected else query
        count = count_matches(caller, as_found, _MOST_COUNTED + 1)
    # A cursor leads only forwards, so the address keeps those of the pages before.
    earlier = request.GET.get("back", "").split()
    return {
        "cards": cards(results.entries, caller),
        "corrected": results.corrected,
        "count": min(count, _MOST_COUNTED),
        "has_more": count > _MOST_COUNTED,
        "next_cursor": results.next_cursor,
        "next_back": " ".join([*earlier, query.cursor][-_MOST_PAGES_BACK:]).strip() or None,
        "previous_cursor": earlier[-1] if earlier else None,
        "previous_back": " ".join(earlier[:-1]) or None,
    }


def scope(request: HttpRequest, scope: str) -> HttpResponse:
    caller, cursor = caller_of(request), request.GET.get("cursor", "")
    is_member = readable_scopes(caller).filter(name=scope).exists()
    # A scope with nothing public is not shown to exist.
    if not (is_member or readable_versions(caller).filter(artifact__scope__name=scope).exists()):
        raise Refusal(Code.NOT_FOUND, "there is no such scope")
    context = {
        "scope": Scope.objects.get(name=scope),
        "is_member": is_member,
        **_results(request, Query(kind="all", scope=scope, cursor=cursor, limit=PAGE_SIZE)),
    }
    return page(request, "scope", context)
