from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from accounts.author_keys import keys_of
from accounts.logins import logins_of
from accounts.tokens import create_token, tokens_of
from registry.dashboard.actions import caller_of, submit
from registry.dashboard.forms import TokenForm
from registry.moderation.grants import grants_for


@login_required
@never_cache
def tokens(request: HttpRequest) -> HttpResponse:
    caller = caller_of(request)
    form = TokenForm(request.POST or None)
    secret = None
    if created := submit(form, create_token, caller):
        _, secret = created
        form = TokenForm()
    context = {"tokens": tokens_of(caller), "form": form, "secret": secret}
    return render(request, "dashboard/tokens.html", context)


@login_required
def keys(request: HttpRequest) -> HttpResponse:
    return render(request, "dashboard/keys.html", {"keys": keys_of(caller_of(request).account)})


@login_required
def logins(request: HttpRequest) -> HttpResponse:
    return render(request, "dashboard/logins.html", {"logins": logins_of(caller_of(request))})


@login_required
def grants(request: HttpRequest) -> HttpResponse:
    return render(request, "dashboard/grants.html", {"grants": grants_for(caller_of(request))})
