"""How django-allauth behaves here."""

import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.account.models import EmailAddress
from allauth.account.stages import EmailVerificationStage
from allauth.core import context
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from accounts.invitations import open_invitations, use_invitation
from accounts.models import Invitation, User
from accounts.standing import has_lapsed, lacks_second_factor, may_use_password
from conformance.system.web import routed_session

INVITATION_KEY = "invitation"
PROVIDER_KEY = "through_provider"
FAILED_SIGN_IN_SECONDS = 300
_FRESH_SECONDS = 300


def too_many_requests(request: HttpRequest, seconds: int = 60) -> HttpResponse:
    page = {
        "status": 429,
        "title": "Too many tries",
        "explanation": f"Try again in {seconds} seconds.",
    }
    response = render(request, "errors/error.html", page, status=429)
    response["Retry-After"] = seconds
    return response


def _invitation(request: HttpRequest) -> Invitation | None:
    invitation_id = request.session.get(INVITATION_KEY)
    return open_invitations().filter(pk=invitation_id).first() if invitation_id else None


def _may_join(request: HttpRequest) -> bool:
    return settings.GGUI_SIGNUP == "open" or _invitation(request) is not None


def session_has_ended(request: HttpRequest, user: User) -> bool:
    """Where single sign-on is required, any session that did not begin with it has ended.

    That includes one from a passkey or a mailed link, and one from before it was required.
    """
    if has_lapsed(user):
        return True
    return not may_use_password(user) and not request.session.get(PROVIDER_KEY)


def _last_authenticated_at(request: HttpRequest) -> float:
    """The time of the last sign-in that counts as a reauthentication, or 0.

    Single sign-on counts, since its user may have no other way to confirm who they are. A password
    counts for someone who is sent from the sign-in straight to setting up a second factor.
    """
    times: list[float] = [request.session.get(PROVIDER_KEY, 0)]
    user = request.user
    if user.is_authenticated and lacks_second_factor(user):
        records = get_authentication_records(request, user)
        times += [record["at"] for record in records if record["method"] == "password"]
    return max(times)


class VerifyEmailIfAny(EmailVerificationStage):  # type: ignore[misc]
    """An account that the operator made with no address has none to verify."""

    def handle(self) -> Any:
        if not EmailAddress.objects.filter(user=self.login.user).exists():
            return None, True
        return super().handle()


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return not settings.GGUI_SSO_ONLY and _may_join(request)

    def authenticate(self, request: HttpRequest, **credentials: Any) -> User | None:
        """A password that may not be used fails as a wrong one does, so none can be tried out."""
        if settings.GGUI_SSO_ONLY:
            login = credentials.get("username") or credentials.get("email", "")
            named = User.objects.filter(Q(username__iexact=login) | Q(email__iexact=login))
            if not any(map(may_use_password, named)):
                return None
        return super().authenticate(request, **credentials)  # type: ignore[no-any-return]

    def is_reauthentication_required(self, **about: Any) -> bool:
        if time.time() - _last_authenticated_at(context.request) < _FRESH_SECONDS:
            return False
        return bool(super().is_reauthentication_required(**about))

    def get_reauthentication_methods(self, user: User) -> list[dict[str, Any]]:
        methods: list[dict[str, Any]] = super().get_reauthentication_methods(user)
        if may_use_password(user):
            return methods
        return [method for method in methods if method["id"] != "reauthenticate"]

    def send_password_reset_mail(self, user: User, email: str, context: dict[str, Any]) -> None:
        if may_use_password(user):
            super().send_password_reset_mail(user, email, context)

    def clean_email(self, email: str) -> str:
        request = context.request
        is_signup = request.resolver_match.url_name == "account_signup"
        invitation = _invitation(request) if is_signup else None
        if invitation and email.lower() != invitation.email:
            raise ValidationError(f"Your invitation is for {invitation.email}.")
        return email

    def save_user(self, request: HttpRequest, user: User, form: Any, commit: bool = True) -> Any:
        _spend_invitation(request)
        return super().save_user(request, user, form, commit)

    def get_login_stages(self) -> list[str]:
        usual = "allauth.account.stages.EmailVerificationStage"
        ours = f"{__name__}.VerifyEmailIfAny"
        return [ours if stage == usual else stage for stage in super().get_login_stages()]

    def pre_authenticate(self, request: HttpRequest, **credentials: Any) -> None:
        try:
            super().pre_authenticate(request, **credentials)
        except ValidationError:
            # allauth would answer 200 with a form error, which a script cannot tell from a typo.
            raise ImmediateHttpResponse(
                too_many_requests(request, FAILED_SIGN_IN_SECONDS)
            ) from None

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        site = {"name": settings.GGUI_SITE_NAME, "domain": settings.GGUI_PUBLIC_URL}
        super().send_mail(template_prefix, email, context | {"current_site": site})


class SingleSignOnAdapter(DefaultSocialAccountAdapter):  # type: ignore[misc]
    def get_requests_session(self) -> Any:
        return routed_session(super().get_requests_session())

    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        return settings.GGUI_SSO_SIGNUP == "open" or _may_join(request)

    def save_user(self, request: HttpRequest, sociallogin: Any, form: Any = None) -> Any:
        _spend_invitation(request)
        return super().save_user(request, sociallogin, form)


def _spend_invitation(request: HttpRequest) -> None:
    invitation_id = request.session.pop(INVITATION_KEY, None)
    if not invitation_id:
        return
    invitation = Invitation.objects.filter(pk=invitation_id).first()
    if invitation and not use_invitation(invitation) and settings.GGUI_SIGNUP != "open":
        raise PermissionDenied("This invitation has been used.")
