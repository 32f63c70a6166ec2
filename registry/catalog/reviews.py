from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import Scope
from accounts.permissions import Caller, require_approver, require_owner
from conformance.errors import Refusal
from registry.api.policies import unpacks_a_version
from registry.catalog.comparing import comparison
from registry.catalog.pages import page, scans_of
from registry.dashboard.actions import caller_of, sentence, submit
from registry.marketplaces.finding import find_marketplace
from registry.marketplaces.reviews import decide, entry_for
from registry.models import Review, Version
from registry.models.withdrawal import LONGEST_REASON
from registry.versions.finding import find_version


class _VerdictForm(forms.Form):
    verdict = forms.ChoiceField(choices=Review.Verdict.choices[1:])
    reason = forms.CharField(
        max_length=LONGEST_REASON, required=False, label="Note for the journal"
    )


@unpacks_a_version
@login_required
def review(request: HttpRequest, marketplace: str, **address: str) -> HttpResponse:
    caller = caller_of(request)
    form = _VerdictForm(request.POST or None)
    target = find_marketplace(caller, marketplace)
    version = find_version(caller, **address)
    if submit(form, decide, caller, target, version):
        messages.success(request, f"{form.cleaned_data['verdict'].capitalize()} {version}.")
        return redirect("marketplace", target.name)
    served = entry_for(target, version).served
    context: dict[str, object] = {
        "marketplace": target,
        "version": version,
        "served": served,
        "form": form,
        "review": target.reviews.filter(version=version).first(),
    }
    context |= _rights_to_decide(caller, target.scope, version)
    return page(request, "review", context | comparison(served, version) | scans_of(version))


def _rights_to_decide(caller: Caller, scope: Scope, version: Version) -> dict[str, object]:
    """Whether the caller may reject the version, and the objection if they may not approve it."""
    try:
        require_owner(caller, scope.name)
    except Refusal:
        return {"may_reject": False, "objection": f"An owner of {scope} decides."}
    try:
        require_approver(caller, scope, version.published_by_id)
    except Refusal as refusal:
        return {"may_reject": True, "objection": sentence(refusal)}
    return {"may_reject": True, "objection": ""}
