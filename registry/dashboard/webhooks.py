from django import forms
from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from accounts.permissions import Caller
from registry.dashboard.actions import Question, caller_of, submit
from registry.models import WebhookDelivery
from registry.webhooks.managing import add_webhook, deliveries_of, find_webhook, webhooks_of

_MOST_DELIVERIES = 20


class _WebhookForm(forms.Form):
    url = forms.CharField(label="URL", max_length=2000)
    patterns = forms.CharField(
        label="Events",
        max_length=1000,
        required=False,
        help_text="Such as version.quarantine review.*. Leave it empty for all.",
    )

    def clean_patterns(self) -> list[str]:
        return list(self.cleaned_data["patterns"].replace(",", " ").split())


@never_cache
@login_required
def webhooks(request: HttpRequest, scope: str) -> HttpResponse:
    caller = caller_of(request)
    listed = webhooks_of(caller, scope)
    form = _WebhookForm(request.POST or None)
    added = submit(form, add_webhook, caller, scope)
    context = {
        "scope": scope,
        "form": _WebhookForm() if added else form,
        "added": added,
        "hosts": settings.GGUI_WEBHOOK_HOSTS,
        "webhooks": [(webhook, deliveries_of(webhook)[:_MOST_DELIVERIES]) for webhook in listed],
    }
    return render(request, "dashboard/webhooks.html", context)


def ask_before_removing(caller: Caller, scope: str, webhook_id: int) -> Question:
    webhook = find_webhook(caller, scope, webhook_id)
    return Question(
        f"Remove the webhook to {webhook}?", "Remove", ["What waits for it is not sent."]
    )


def after_a_test(delivery: WebhookDelivery) -> list[str]:
    has_failed = delivery.state == WebhookDelivery.State.FAILED
    return [f"it did not arrive: {delivery.outcome}"] if has_failed else []
