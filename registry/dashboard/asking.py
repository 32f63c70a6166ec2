"""The page for what is missing or private, and the request for access that it offers.

Both depend only on the address that was opened, so neither shows what exists.
"""

import re
from dataclasses import dataclass

from django import forms
from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_POST

from accounts.access_requests import request_access
from accounts.addresses import main_address
from accounts.models import Scope
from accounts.permissions import Caller, readable_scopes
from conformance.errors import Code, Refusal
from conformance.names import SLUG
from registry.dashboard.actions import caller_of
from registry.models import Marketplace

_OF_A_SCOPE = re.compile(rf"(/settings/scopes)?/(?P<scope>@{SLUG})(?P<name>/{SLUG})?(?![\w-])")
_OF_A_MARKETPLACE = re.compile(rf"/(m|marketplaces)/(?P<name>{SLUG})(?![\w-])")


@dataclass(frozen=True)
class _Wanted:
    path: str
    scope_name: str = ""
    marketplace_name: str = ""

    @classmethod
    def at(cls, path: str) -> "_Wanted | None":
        if found := _OF_A_SCOPE.match(path):
            return cls(f"/{found['scope']}{found['name'] or ''}", scope_name=found["scope"])
        if found := _OF_A_MARKETPLACE.match(path):
            return cls(f"/m/{found['name']}", marketplace_name=found["name"])
        return None

    def scopes(self) -> QuerySet[Scope]:
        if self.scope_name:
            return Scope.objects.filter(name=self.scope_name)
        holders = Marketplace.objects.filter(name=self.marketplace_name, deleted_at=None)
        return Scope.objects.filter(pk__in=holders.values("scope"))

    def is_within_reach_of(self, caller: Caller) -> bool:
        return readable_scopes(caller).filter(pk__in=self.scopes()).exists()


class _RequestForm(forms.Form):
    wanted = forms.CharField(max_length=200, widget=forms.HiddenInput)
    note = forms.CharField(label="Why you need it", max_length=500, required=False)


def not_found_page(request: HttpRequest) -> HttpResponse:
    caller, wanted = caller_of(request), _Wanted.at(request.path_info)
    if wanted and not caller.user and "sign-in" in request.GET:
        return redirect_to_login(request.path)
    context: dict[str, object] = {"may_be_private": wanted is not None}
    if caller.user and wanted and not wanted.is_within_reach_of(caller):
        context |= {
            "wanted": wanted,
            "address": main_address(caller.user),
            "form": _RequestForm(initial={"wanted": wanted.path}),
        }
    return render(request, "errors/not_found.html", context, status=404)


@login_required
@require_POST
def ask(request: HttpRequest) -> HttpResponse:
    form = _RequestForm(request.POST)
    wanted = _Wanted.at(form.cleaned_data["wanted"]) if form.is_valid() else None
    if wanted is None:
        problem = "Name a scope or a marketplace, and keep the note to 500 characters."
        raise Refusal(Code.INVALID_REQUEST, problem)
    note = form.cleaned_data["note"]
    request_access(caller_of(request), wanted.scopes().first(), wanted.path, note)
    return render(request, "dashboard/asked.html", {"wanted": wanted})
