from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.permissions import require_approver, require_owner
from conformance.errors import Refusal
from registry.api.policies import unpacks_a_version
from registry.catalog.comparing import comparison
from registry.catalog.pages import page, scans_of
from registry.dashboard.actions import caller_of, sentence, submit
from registry.marketplaces.finding import find_marketplace
from registry.marketplaces.reviews import decide, entry_for
from registry.models import Review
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
    caller, form = caller_of(request), _VerdictForm(request.POST or None)
    found, version = find_marketplace(caller, marketplace), find_version(caller, **address)
    if submit(form, decide, caller, found, version):
        messages.success(request, f"{form.cleaned_data['verdict'].capitalize()} {version}.")
        return redirect("marketplace", found.name)
    served = entry_for(found, version).served
    context: dict[str, object] = {
        "marketplace": found,
        "version": version,
        "served": served,
        "form": form,
        "review": found.reviews.filter(version=version).first(),
    }
    try:
        context["may_reject"] = require_owner(caller, found.scope.name)
        require_approver(caller, found.scope, version.published_by_id)
    except Refusal as refusal:
        context["objection"] = (
            sentence(refusal) if "may_reject" in context else f"An owner of {found.scope} decides."
        )
    return page(request, "review", context | comparison(served, version) | scans_of(version))
