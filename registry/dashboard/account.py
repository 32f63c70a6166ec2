from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.cache import cache
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from accounts.author_keys import keys_of
from accounts.logins import logins_of
from accounts.models import Access
from accounts.tokens import create_token, scope_warnings, tokens_of
from conformance.digests import sha256_hex
from registry.dashboard.actions import caller_of, submit, warn_of
from registry.dashboard.forms import TokenForm
from registry.moderation.grants import grants_for

_RESENT_WITHIN_SECONDS = 30 * 24 * 3600


@login_required
@never_cache
def tokens(request: HttpRequest) -> HttpResponse:
    caller = caller_of(request)
    form = TokenForm(request.POST or None, initial={"access": _access_asked_for(request)})
    secret = None
    if form.is_valid() and not cache.add(_key_of_sent_form(request), True, _RESENT_WITHIN_SECONDS):
        messages.info(request, "That token was made already, and is not shown again.")
        return redirect("settings-tokens")
    if created := submit(form, create_token, caller):
        token, secret = created
        warn_of(request, scope_warnings(token))
        form = TokenForm()
    elif form.is_bound:
        cache.delete(_key_of_sent_form(request))
    context = {"tokens": tokens_of(caller), "form": form, "secret": secret}
    return render(request, "dashboard/tokens.html", context)


def _access_asked_for(request: HttpRequest) -> str:
    access = request.GET.get("access", "")
    return access if access in Access.values else Access.PUBLISH


def _key_of_sent_form(request: HttpRequest) -> str:
    """Each form that is shown has a CSRF token of its own, which a reload sends again.

    A redirect would stop reloads too, but the secret would have to be stored for the next page.
    """
    return f"token-form:{sha256_hex(f'{request.user.pk} {request.POST.urlencode()}'.encode())}"


@login_required
def keys(request: HttpRequest) -> HttpResponse:
    return render(request, "dashboard/keys.html", {"keys": keys_of(caller_of(request).account)})


@login_required
def logins(request: HttpRequest) -> HttpResponse:
    return render(request, "dashboard/logins.html", {"logins": logins_of(caller_of(request))})


@login_required
def grants(request: HttpRequest) -> HttpResponse:
    return render(request, "dashboard/grants.html", {"grants": grants_for(caller_of(request))})
