"""Letting in a new person, or a new device."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import urlencode

from accounts import device_flow
from accounts.invitations import INVITATION_KEY, find_invitation
from accounts.models import ScopeInvitation, User
from accounts.rate_limits import RateLimited
from accounts.scope_invitations import accept_invitations, find_scope_invitation
from accounts.standing import may_sign_up_as
from conformance.errors import Code, Refusal
from registry.dashboard.actions import caller_of, needs_no_account, sentence


@needs_no_account
def accept_invitation(request: HttpRequest, secret: str) -> HttpResponse:
    if to_a_scope := find_scope_invitation(secret):
        return _join_scope(request, to_a_scope)
    invitation = find_invitation(secret)
    if invitation is None:
        problem = "This invitation is used, withdrawn or has expired. Ask for a new one."
        raise Refusal(Code.FORBIDDEN, problem)
    if user := caller_of(request).user:
        if invitation.email in user.verified_emails():
            return redirect("home")
        raise _of_someone_else(invitation.email, user)
    request.session[INVITATION_KEY] = invitation.pk
    if settings.GGUI_SSO_ONLY:
        messages.info(request, f"To accept your invitation, sign in as {invitation.email}.")
        return redirect("account_login")
    return redirect(f"{reverse('account_signup')}?{urlencode({'email': invitation.email})}")


def _join_scope(request: HttpRequest, invitation: ScopeInvitation) -> HttpResponse:
    user = caller_of(request).user
    if user is None:
        advice = f"To join {invitation.scope}, sign in as {invitation.email}."
        if not may_sign_up_as(invitation.email):
            advice += " If you have no account, ask an admin of this registry for one."
        messages.info(request, advice)
        return redirect_to_login(request.get_full_path())
    if user != invitation.accepted_by and invitation.email not in user.verified_emails():
        raise _of_someone_else(invitation.email, user)
    for accepted in accept_invitations(user):
        messages.success(request, f"{accepted.invited_by} added you to {accepted.scope}.")
    return redirect(f"{reverse('home')}{invitation.scope}")


def _of_someone_else(address: str, user: User) -> Refusal:
    return Refusal(
        Code.FORBIDDEN,
        f"Your invitation is for {address}, but you are signed in as {user}. Sign out and open "
        "the link again, or add that address to your account under Settings.",
    )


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
