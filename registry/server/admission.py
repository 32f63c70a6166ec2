"""Who gets past the door of the pages. The API's door is `Endpoint.check_permissions`."""

from collections.abc import Callable

from django.contrib import auth, messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import User
from accounts.permissions import is_closed
from accounts.signin import session_has_ended
from accounts.standing import lacks_second_factor


def turn_away(request: HttpRequest, view: Callable[..., HttpResponse]) -> HttpResponse | None:
    user, is_for_signing_in = request.user, view.__module__.startswith("allauth.")
    if isinstance(user, User) and session_has_ended(request, user):
        auth.logout(request)
        messages.info(request, "To go on, sign in with single sign-on.")
        return redirect_to_login(request.get_full_path())
    if is_for_signing_in:  # those that are not guard themselves
        return None
    if isinstance(user, User) and lacks_second_factor(user):
        messages.warning(request, "This registry needs a second factor. Set one up to go on.")
        return redirect("mfa_index")
    if is_closed() and not (user.is_authenticated or hasattr(view, "needs_no_account")):
        return redirect_to_login(request.get_full_path())
    return None
