"""What becomes of a person whom the provider has signed in."""

import logging
import re
from typing import Any

from allauth.account.adapter import get_adapter
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import render

from accounts.invitations import INVITATION_KEY, invitation_in, spend_invitation
from accounts.models import User
from accounts.sso.claims import Person
from accounts.sso.identities import account_by_address, follow_provider, free_address, is_linked
from accounts.standing import anyone_may_sign_up
from conformance.system.printing import printable
from conformance.system.web import routed_session

logger = logging.getLogger(__name__)


def person_of(sociallogin: Any) -> Person:
    return Person(**sociallogin.account.extra_data)


class SingleSignOnAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def get_requests_session(self) -> Any:
        return routed_session(super().get_requests_session())

    def authenticate_by_email(self, sociallogin: Any) -> tuple[User, str] | None:
        person = person_of(sociallogin)
        user = account_by_address(person)
        return (user, person.email) if user else None

    def pre_social_login(self, request: HttpRequest, sociallogin: Any) -> None:
        person = person_of(sociallogin)
        is_known = sociallogin.account.pk is not None
        if is_known:
            follow_provider(sociallogin.user, person)
        if sociallogin.state.get("process") == "connect":
            if not is_known:
                _require_no_other_identity(request, person)
            return
        _match_invitation(request, person, has_an_account=sociallogin.is_existing)
        if sociallogin.is_existing:
            return
        if not self.is_open_for_signup(request, sociallogin):
            logger.info("no account for %s at %s (%s)", person.subject, person.issuer, person.email)
            raise _refusal(request, 403, "You have no account here", _why_no_account(person))
        # An invitation that is still there is for this address, and its link has proved it.
        if person.is_verified or (person.email and invitation_in(request)):
            free_address(person)

    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        return _may_join_unasked(person_of(sociallogin)) or invitation_in(request) is not None

    def save_user(self, request: HttpRequest, sociallogin: Any, form: Any = None) -> Any:
        person, user = person_of(sociallogin), sociallogin.user
        spend_invitation(request, is_needed=not _may_join_unasked(person))
        if not user.username:  # the one that they prefer is taken, or is no username
            spellings = [person.username, person.email, user.get_full_name()]
            plain = [re.sub(r"^\W+", "", spelling) for spelling in spellings]
            user.username = get_adapter().generate_unique_username([*plain, "user"])
        super().save_user(request, sociallogin, form)
        follow_provider(user, person)
        return user

    def on_authentication_error(
        self,
        request: HttpRequest,
        provider: Any,
        error: Any = None,
        exception: Exception | None = None,
        extra_context: Any = None,
    ) -> None:
        advice = "Try again. If it keeps failing, give this page's request id to an admin."
        if exception:
            reason = (
                f"{exception}: {exception.__cause__}" if exception.__cause__ else str(exception)
            )
        elif "error" in request.GET:
            reason = f"{request.GET['error']}: {request.GET.get('error_description', '')}"
        else:
            reason = "the browser came back with no code, or with a state that is not its own"
        if request.GET.get("error") == "access_denied":
            advice = f"You cancelled it, or the provider does not admit you. {advice}"
        logger.warning("single sign-on failed: %s", printable(reason[:2000]))
        raise _refusal(request, 401, "Single sign-on failed", advice)


def _may_join_unasked(person: Person) -> bool:
    return anyone_may_sign_up() and person.is_of_the_domains


def _why_no_account(person: Person) -> str:
    who = person.email or "someone with no address"
    explanation = f"The provider signed you in as {who}."
    if person.email and not person.is_verified:
        explanation += " It does not vouch for that address."
    if anyone_may_sign_up():
        domains = ", ".join(settings.GGUI_SSO_DOMAINS)
        explanation += f" Only verified addresses at {domains} get an account by themselves."
    return f"{explanation} Ask an admin of this registry to invite you."


def _require_no_other_identity(request: HttpRequest, person: Person) -> None:
    if isinstance(request.user, User) and is_linked(request.user, person.issuer):
        explanation = f"{request.user} is linked to another person at this provider."
        raise _refusal(request, 403, "An account is for one person", explanation)


def _match_invitation(request: HttpRequest, person: Person, *, has_an_account: bool) -> None:
    """If the provider gives no address, the sign-up form asks for the invited one."""
    invitation = invitation_in(request)
    address = person.email or person.login_address
    if invitation is None or address in ("", invitation.email):
        return
    del request.session[INVITATION_KEY]
    explanation = (
        f"Your invitation is for {invitation.email}, but the provider signed you in as "
        f"{address}. Sign out there, and open the invitation's link again."
    )
    if not has_an_account:
        raise _refusal(request, 403, "That is another address", explanation)
    messages.warning(request, explanation)


def _refusal(request: HttpRequest, status: int, title: str, explanation: str) -> Exception:
    page = {"status": status, "title": title, "explanation": explanation, "is_of_a_sign_in": True}
    refusal: Exception = ImmediateHttpResponse(
        render(request, "errors/error.html", page, status=status)
    )
    return refusal
