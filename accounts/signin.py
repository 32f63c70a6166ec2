"""How django-allauth behaves here."""

import time
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.authentication import get_authentication_records
from allauth.account.models import EmailAddress
from allauth.account.stages import EmailVerificationStage
from allauth.core import context
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.socialaccount.models import SocialAccount
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from accounts.invitations import invitation_in, spend_invitation
from accounts.mail import notify
from accounts.models import User
from accounts.sso.identities import configured_issuer
from accounts.standing import (
    has_lapsed,
    is_password_admin,
    may_use_password,
    needs_second_factor,
    passwords_may_sign_up,
)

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
    counts for someone who is sent from the sign-in straight to setting up a second factor, and
    then on to its recovery codes.
    """
    times: list[float] = [request.session.get(PROVIDER_KEY, 0)]
    user = request.user
    if isinstance(user, User) and needs_second_factor(user):
        for record in get_authentication_records(request, user):
            if record["method"] == "password" and not _had_a_factor_at(user, record["at"]):
                times.append(record["at"])
    return max(times)


def _had_a_factor_at(user: User, timestamp: float) -> bool:
    factors = user.authenticator_set.all()  # type: ignore[attr-defined]
    return any(factor.created_at.timestamp() < timestamp for factor in factors)


class VerifyEmailIfAny(EmailVerificationStage):  # type: ignore[misc]
    """Only a sign-up has to verify its address before it gets in.

    An account that the operator made may have none, or one that its user mistyped later.
    """

    def handle(self) -> Any:
        user = self.login.user  # None for a sign-up with an address that has an account
        if user and (user.last_login or not EmailAddress.objects.filter(user=user).exists()):
            return None, True
        return super().handle()


def _is_the_providers(user: User, address: str) -> bool:
    """Whether the provider decides who has the address, or is their only way in."""
    if not configured_issuer() or is_password_admin(user):
        return False
    is_linked = SocialAccount.objects.filter(user=user).exists()
    return bool(is_linked) and (address == user.provider_email or not user.has_usable_password())


class AccountAdapter(DefaultAccountAdapter):  # type: ignore[misc]
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        if settings.GGUI_SSO_ONLY:
            return False
        return passwords_may_sign_up() or invitation_in(request) is not None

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
        if not may_use_password(user):
            return
        if user.last_login and email.lower() not in user.verified_emails():
            return  # a mistyped address may be a stranger's
        if _is_the_providers(user, email.lower()):
            # Whoever gets a leaver's mailbox would otherwise get their account too.
            body = f"No password is reset here. Use single sign-on at {settings.GGUI_PUBLIC_URL}."
            notify(email, "Signing in", body)
            return
        super().send_password_reset_mail(user, email, context)

    def clean_email(self, email: str) -> str:
        request = context.request
        page = request.resolver_match.url_name if request.resolver_match else ""
        is_signup = page in ("account_signup", "socialaccount_signup")
        invitation = invitation_in(request) if is_signup else None
        if invitation and email.lower() != invitation.email:
            raise ValidationError(f"Your invitation is for {invitation.email}.")
        return email

    def save_user(self, request: HttpRequest, user: User, form: Any, commit: bool = True) -> Any:
        if not hasattr(form, "sociallogin"):  # single sign-on has spent it already
            spend_invitation(request, is_needed=not passwords_may_sign_up())
        return super().save_user(request, user, form, commit)

    def forget_failed_sign_ins(self, request: HttpRequest, user: User) -> None:
        """allauth counts by what was typed, and after a reset forgets only the addresses."""
        self._delete_login_attempts_cached_email(request, username=user.username)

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
