"""Who may open a page. For the API, `Endpoint.check_permissions` decides."""

from collections.abc import Callable

from django.contrib import auth, messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import url_has_allowed_host_and_scheme

from accounts.models import User
from accounts.permissions import is_closed
from accounts.signin import session_has_ended
from accounts.standing import lacks_second_factor

_INTERRUPTED_KEY = "interrupted_page"


def interrupted_page(request: HttpRequest) -> str:
    """Where someone was going when they had to set up a second factor, once they have one."""
    page: str = request.session.get(_INTERRUPTED_KEY, "")
    is_local = url_has_allowed_host_and_scheme(page, allowed_hosts=None)
    if is_local and isinstance(request.user, User) and not lacks_second_factor(request.user):
        return page
    return ""


def turn_away(request: HttpRequest, view: Callable[..., HttpResponse]) -> HttpResponse | None:
    """A redirect for a visitor who may not open the page yet, or else None."""
    user, answers_anyone = request.user, hasattr(view, "needs_no_account")
    if isinstance(user, User) and session_has_ended(request, user):
        auth.logout(request)
        messages.info(request, "To go on, sign in with single sign-on.")
        return None if answers_anyone else redirect_to_login(request.get_full_path())
    # These pages are for signing in, or else they require a login themselves.
    if view.__module__.startswith(("allauth.", "accounts.sso.")):
        return None
    if isinstance(user, User) and lacks_second_factor(user):
        if request.method == "GET" and request.headers.get("Sec-Fetch-Dest") in (None, "document"):
            request.session[_INTERRUPTED_KEY] = request.get_full_path()
        messages.warning(request, "This registry needs a second factor. Set one up to go on.")
        return redirect("mfa_index")
    request.session.pop(_INTERRUPTED_KEY, None)
    if is_closed() and not (user.is_authenticated or answers_anyone):
        return redirect_to_login(request.get_full_path())
    return None
