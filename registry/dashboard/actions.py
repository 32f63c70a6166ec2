"""What the settings pages share: running a service for a form or a button."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from accounts.models import User
from accounts.permissions import ANONYMOUS, Caller
from accounts.rate_limits import RateLimited
from conformance.errors import Refusal

Result = TypeVar("Result")


def caller_of(request: HttpRequest) -> Caller:
    return Caller(request.user) if isinstance(request.user, User) else ANONYMOUS


def needs_no_account(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Marks a page that a closed registry does not send to the sign-in."""
    view.needs_no_account = True  # type: ignore[attr-defined]
    return view


def sentence(refusal: Refusal) -> str:
    message = str(refusal)
    return f"{message[0].upper()}{message[1:]}."


def submit(form: forms.Form, service: Callable[..., Result], *arguments: Any) -> Result | None:
    """The service's result. None if the form is unsent or wrong, in which case it says why."""
    if not form.is_valid():
        return None
    try:
        return service(*arguments, **form.cleaned_data)
    except RateLimited:
        raise
    except Refusal as refusal:
        form.add_error(None, sentence(refusal))
        return None


def button(service: Callable[..., object], done: str, back_to: str) -> Callable[..., HttpResponse]:
    """A view that calls a service with the caller and its URL's parts, and returns to a page."""

    @login_required
    @require_POST
    def view(request: HttpRequest, **parts: Any) -> HttpResponse:
        try:
            service(caller_of(request), *parts.values())
            messages.success(request, done)
        except Refusal as refusal:
            messages.error(request, sentence(refusal))
        if back_to == "settings-scope":
            return redirect(back_to, parts["scope"])
        return redirect(back_to)

    return view
