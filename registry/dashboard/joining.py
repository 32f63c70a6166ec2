"""Letting in a new person, or a new device."""

from allauth.account.adapter import get_adapter
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode

from accounts import device_flow
from accounts.invitations import find_invitation
from accounts.rate_limits import RateLimited
from accounts.signin import INVITATION_KEY
from conformance.errors import Code, Refusal
from registry.dashboard.actions import caller_of, needs_no_account, sentence


@needs_no_account
def accept_invitation(request: HttpRequest, secret: str) -> HttpResponse:
    invitation = find_invitation(secret)
    if invitation is None:
        raise Refusal(Code.FORBIDDEN, "This invitation is used or has expired. Ask for a new one.")
    request.session[INVITATION_KEY] = invitation.pk
    get_adapter().stash_verified_email(request, invitation.email)
    if settings.GGUI_SSO_ONLY:
        messages.info(request, "To accept your invitation, sign in.")
        return redirect("account_login")
    return redirect(f"{reverse('account_signup')}?{urlencode({'email': invitation.email})}")


@login_required
def device(request: HttpRequest) -> HttpResponse:
    user, code = caller_of(request).account, request.GET.get("code", "")
    context: dict[str, object] = {"code": code}
    try:
        if code:
            context["device"] = waiting = device_flow.find_waiting(user, code)
            if decision := request.POST.get("decision"):
                device_flow.decide(user, waiting, approved=decision == "approve")
                context["decision"] = decision
    except RateLimited:
        raise
    except Refusal as refusal:
        context["problem"] = sentence(refusal)
    return render(request, "dashboard/device.html", context)
