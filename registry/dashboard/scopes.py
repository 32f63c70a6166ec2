from collections.abc import Callable
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from accounts.access_requests import waiting_requests
from accounts.database.events import Readers
from accounts.mail import why_not_sent
from accounts.members import (
    Member,
    as_members,
    group_warnings,
    member_warnings,
    own_roles,
    people_of,
)
from accounts.models import Delivery, Role, Scope, User
from accounts.permissions import Caller, may_claim_scopes, require_member, why_no_browser_publishing
from accounts.scope_invitations import invitation_warnings, invite_to_scope, waiting_invitations
from accounts.scopes import (
    allow_signer,
    create_scope,
    set_browser_publishing,
    set_group_role,
    set_member,
    set_private_only,
)
from accounts.trusted_publishing import add_publisher, why_stopped
from registry.dashboard.actions import caller_of, submit, warn_of
from registry.dashboard.forms import (
    GroupForm,
    MemberForm,
    PublisherForm,
    RulesForm,
    ScopeForm,
    SignerForm,
)
from registry.journal.entries import sentence_of, shown_to
from registry.search.terms import storable

_PAGE_SIZE = 50


class _Saved(NamedTuple):
    message: str
    warnings: list[str]


def _save_member(caller: Caller, scope_name: str, username: str, role: str) -> _Saved:
    if "@" not in username:
        member = set_member(caller, scope_name, username, role)
        warnings = member_warnings(member.scope, member.user, role)
        return _Saved(f"Saved the member: {member.user} has the role {role}.", warnings)
    invitation = invite_to_scope(caller, scope_name, username, role)
    message = f"The role {role} waits for {invitation.email}."
    if invitation.delivery == Delivery.SENT:
        message += " The invitation was mailed."
    return _Saved(message, invitation_warnings(invitation))


def _save_group(caller: Caller, scope_name: str, group: str, role: str) -> _Saved:
    shared = set_group_role(caller, scope_name, group, role)
    return _Saved(f"Gave the role {role} to {shared}.", group_warnings(shared))


def _save_signer(caller: Caller, scope_name: str, **fields: str) -> _Saved:
    return _Saved(f"Saved the signer {allow_signer(caller, scope_name, **fields)}.", [])


def _save_publisher(caller: Caller, scope_name: str, **fields: Any) -> _Saved:
    return _Saved(f"Saved the publisher {add_publisher(caller, scope_name, **fields)}.", [])


def _save_rules(caller: Caller, scope_name: str, private_only: bool) -> _Saved:
    scope = set_private_only(caller, scope_name, private_only)
    if private_only:
        return _Saved(f"{scope} now takes nothing public. What is public already stays so.", [])
    return _Saved(f"{scope} now takes public versions too.", [])


def _save_browser(caller: Caller, scope_name: str, is_on: bool) -> _Saved:
    scope = set_browser_publishing(caller, scope_name, is_on)
    return _Saved(f"Publishing to {scope} in a browser is now {'on' if is_on else 'off'}.", [])


class _SwitchForm(forms.Form):
    is_on = forms.BooleanField(required=False)


_FORMS: dict[str, tuple[type[forms.Form], Callable[..., _Saved]]] = {
    "member": (MemberForm, _save_member),
    "group": (GroupForm, _save_group),
    "signer": (SignerForm, _save_signer),
    "publisher": (PublisherForm, _save_publisher),
    "rules": (RulesForm, _save_rules),
    "browser": (_SwitchForm, _save_browser),
}


@login_required
def scopes(request: HttpRequest) -> HttpResponse:
    caller, form = caller_of(request), ScopeForm(request.POST or None)
    if scope := submit(form, create_scope, caller):
        return redirect("settings-scope", scope.name)
    context = {
        "roles": [(own, _request_count(own)) for own in own_roles(caller)],
        "form": form,
        "may_claim": may_claim_scopes(caller.account),
    }
    return render(request, "dashboard/scopes.html", context)


def _request_count(own: Member) -> int:
    return waiting_requests(own.scope).count() if own.role == Role.OWNER else 0


@login_required
def scope(request: HttpRequest, scope: str) -> HttpResponse:
    caller = caller_of(request)
    own = require_member(caller, scope)
    team = own.scope
    page_forms = {}
    for section, (form_class, save) in _FORMS.items():
        data = request.POST if request.POST.get("add") == section else None
        initial = {"private_only": team.is_private_only}
        page_forms[section] = form_class(data, initial=initial, auto_id=f"{section}_%s")
        if saved := submit(page_forms[section], save, caller, scope):
            messages.success(request, saved.message)
            warn_of(request, saved.warnings)
            return redirect("settings-scope", scope)
    journal = team.journal.filter(shown_to(Readers.MEMBERS)).select_related("actor")
    publishers = team.trusted_publishers.select_related("created_by").order_by("pk")
    context = {
        "scope": team,
        "is_owner": own.role == Role.OWNER,
        "groups": team.group_roles.order_by("group"),
        "signers": team.allowed_signers.order_by("pk"),
        "publishers": [(publisher, why_stopped(publisher)) for publisher in publishers],
        "journal": [(entry, sentence_of(entry)) for entry in journal.order_by("-pk")[:20]],
        "forms": page_forms,
        "why_no_browser": why_no_browser_publishing(team),
        **_members(request, team, own.user),
    }
    if own.role == Role.OWNER:
        context |= _applicants(team)
    return render(request, "dashboard/scope.html", context)


def _members(request: HttpRequest, scope: Scope, viewer: User) -> dict[str, object]:
    search = storable(request.GET.get("q", "")).strip()[:200]
    people = people_of(scope, viewer, search)
    rows = Paginator(people, _PAGE_SIZE).get_page(request.GET.get("page"))
    return {"search": search, "rows": rows, "members": as_members(scope, rows)}


def _applicants(scope: Scope) -> dict[str, object]:
    invitations, requests = waiting_invitations(scope), waiting_requests(scope)
    return {
        "invitations": [(row, why_not_sent(row.delivery)) for row in invitations[:_PAGE_SIZE]],
        "more_invitations": max(len(invitations) - _PAGE_SIZE, 0),
        "requests": requests[:_PAGE_SIZE],
        "more_requests": max(requests.count() - _PAGE_SIZE, 0),
        "role_choices": Role.choices[::-1],
    }
