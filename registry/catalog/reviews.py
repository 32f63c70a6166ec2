from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Scope
from accounts.permissions import Caller, require_approver, require_owner
from conformance.errors import Refusal
from registry.api.policies import unpacks_a_version
from registry.catalog.comparing import comparison
from registry.catalog.pages import page, scans_of
from registry.dashboard.actions import caller_of, sentence, submit
from registry.journal.news import journal_end
from registry.marketplaces.decisions import baseline_for, decisions_shown_to, why_not_served
from registry.marketplaces.finding import find_marketplace
from registry.marketplaces.queue import own_queue
from registry.marketplaces.reviews import decide, entry_for
from registry.marketplaces.risks import reasons_to_review
from registry.models import MarketplaceEntry, Review, Version
from registry.models.withdrawal import LONGEST_REASON
from registry.versions.finding import find_version


class _VerdictForm(forms.Form):
    verdict = forms.ChoiceField(choices=Review.Verdict.choices[1:])
    reason = forms.CharField(
        max_length=LONGEST_REASON,
        required=False,
        label="Reason",
        help_text="After a rejection, its author and the other owners get it by mail.",
    )
    seen = forms.IntegerField(min_value=0, max_value=2**62, required=False)

    def clean_seen(self) -> int:
        return self.cleaned_data["seen"] or 0


@unpacks_a_version
@login_required
def review(request: HttpRequest, marketplace: str, **address: str) -> HttpResponse:
    caller = caller_of(request)
    fields = request.POST.copy()
    if "approve_and_next" in fields:
        fields["verdict"] = Review.Verdict.APPROVED
    form = _VerdictForm(fields or None)
    target = find_marketplace(caller, marketplace)
    version = find_version(caller, **address)
    if entry := submit(form, decide, caller, target, version):
        report_decision(request, entry, version, form.cleaned_data["verdict"])
        if "approve_and_next" in fields:
            return redirect(_next_to_review(caller))
        return redirect("marketplace", target.name)
    seen = journal_end()  # before anything that the page shows is read
    entry = entry_for(target, version)
    standing = target.reviews.filter(version=version).first()
    context: dict[str, object] = {
        "marketplace": target,
        "version": version,
        "served": entry.served,
        "form": form,
        "seen": seen,
        "review": standing,
        "decision": decisions_shown_to(caller, version).filter(marketplace=target).first(),
    }
    if entry.served_id != version.pk:
        context["reasons"] = reasons_to_review(target, entry.served, version)
    if standing and standing.verdict == Review.Verdict.APPROVED:
        context["why_not_served"] = why_not_served(entry, version)
    context |= _rights_to_decide(caller, target.scope, version)
    context |= comparison(baseline_for(target, entry, version), version, request.GET.get("page"))
    return page(request, "review", context | scans_of(version))


def report_decision(
    request: HttpRequest, entry: MarketplaceEntry, version: Version, verdict: str
) -> None:
    messages.success(request, f"{verdict.capitalize()} {version}.")
    if verdict == Review.Verdict.APPROVED and (cause := why_not_served(entry, version)):
        messages.warning(request, f"{entry.marketplace} does not serve it: {cause}.")


def _next_to_review(caller: Caller) -> str:
    for queued in own_queue(caller):
        if not queued.objection_to(caller):
            version = queued.waiting.version
            artifact = version.artifact
            parts = [queued.marketplace.name, artifact.scope.name, artifact.name, version.number]
            return reverse("review", args=parts)
    return reverse("queue")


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
