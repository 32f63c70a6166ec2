from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from accounts.database.events import Readers
from accounts.permissions import is_owner, memberships, require_member
from accounts.scopes import allow_signer, create_scope, members_of, set_member
from accounts.trusted_publishing import add_publisher
from registry.dashboard.actions import caller_of, submit
from registry.dashboard.forms import MemberForm, PublisherForm, ScopeForm, SignerForm
from registry.journal.entries import sentence_of, shown_to

SECTIONS = {
    "member": (MemberForm, set_member),
    "signer": (SignerForm, allow_signer),
    "publisher": (PublisherForm, add_publisher),
}


@login_required
def scopes(request: HttpRequest) -> HttpResponse:
    caller, form = caller_of(request), ScopeForm(request.POST or None)
    if scope := submit(form, create_scope, caller):
        return redirect("settings-scope", scope.name)
    own = memberships(caller).select_related("scope").order_by("scope__name")
    return render(request, "dashboard/scopes.html", {"memberships": own, "form": form})


@login_required
def scope(request: HttpRequest, scope: str) -> HttpResponse:
    caller = caller_of(request)
    membership = require_member(caller, scope)
    forms = {}
    for section, (form_class, service) in SECTIONS.items():
        was_sent = request.POST.get("add") == section
        forms[section] = form_class(request.POST if was_sent else None)
        if submit(forms[section], service, caller, scope):  # type: ignore[arg-type]
            messages.success(request, f"Saved the {section}.")
            return redirect("settings-scope", scope)
    team = membership.scope
    journal = team.journal.filter(shown_to(Readers.MEMBERS)).select_related("actor")
    context = {
        "scope": team,
        "is_owner": is_owner(caller.account, team),
        "members": members_of(team),
        "signers": team.allowed_signers.order_by("pk"),
        "publishers": team.trusted_publishers.select_related("created_by").order_by("pk"),
        "journal": [(entry, sentence_of(entry)) for entry in journal.order_by("-pk")[:20]],
        "forms": forms,
    }
    return render(request, "dashboard/scope.html", context)
