"""What the settings pages share: running a service for a form or a button."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods

from accounts.models import User
from accounts.permissions import ANONYMOUS, Caller
from accounts.rate_limits import RateLimited
from conformance.errors import Refusal

Result = TypeVar("Result")
_PAGES_OF_A_SCOPE = ("settings-scope", "settings-webhooks")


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


def warn_of(request: HttpRequest, warnings: Iterable[str]) -> None:
    for warning in warnings:
        messages.warning(
            request, f"Note: {warning}" if warning.endswith("?") else f"Note: {warning}."
        )


class Question(NamedTuple):
    title: str
    verb: str
    consequences: list[str]


def button(
    service: Callable[..., Any],
    done: str,
    back_to: str,
    question: Callable[..., Question] | None = None,
    warnings: Callable[[Any], list[str]] | None = None,
) -> Callable[..., HttpResponse]:
    """A view that calls a service with the caller and its URL's parts, and returns to a page.

    A GET asks first: `question` takes the same arguments. `warnings` takes the service's result.
    """

    @login_required
    @require_http_methods(["GET", "POST"] if question else ["POST"])
    def view(request: HttpRequest, **parts: Any) -> HttpResponse:
        back = reverse(back_to, args=[parts["scope"]] if back_to in _PAGES_OF_A_SCOPE else [])
        try:
            if question and request.method == "GET":
                context = {"question": question(caller_of(request), *parts.values()), "back": back}
                return render(request, "dashboard/confirm.html", context)
            result = service(caller_of(request), *parts.values())
        except Refusal as refusal:
            messages.error(request, sentence(refusal))
            return redirect(back)
        messages.success(request, done)
        if warnings:
            warn_of(request, warnings(result))
        return redirect(back)

    return view
