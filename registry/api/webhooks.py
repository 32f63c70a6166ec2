from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from conformance.timestamps import iso_time
from registry.api.base import ExactInput, Input, LoginEndpoint, ScopeName, Text
from registry.api.schema import described
from registry.journal.export import ExportedEvent, exported, readable_entries, with_names
from registry.models import Webhook, WebhookDelivery
from registry.webhooks import managing

_MOST_DELIVERIES = 200


class JournalQuery(Input):
    scope = ScopeName(default="")
    after = serializers.IntegerField(min_value=0, max_value=2**62, default=0)
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=200)


class JournalPage(TypedDict):
    events: list[ExportedEvent]


class JournalView(LoginEndpoint):
    @described(
        "readJournal",
        "The events after an id, oldest first: an owner's scopes', or for an admin all",
        {200: JournalPage},
        parameters=[JournalQuery],
    )
    def get(self, request: Request) -> Response:
        query = JournalQuery.read(request.query_params.dict())
        entries = readable_entries(self.caller, query["scope"]).filter(pk__gt=query["after"])
        return Response(
            JournalPage(events=list(map(exported, with_names(entries)[: query["limit"]])))
        )


class WebhookRequest(ExactInput):
    url = Text(max_length=2000)
    events = serializers.ListField(
        child=Text(max_length=60), max_length=50, default=list, help_text="Globs; none means all."
    )


class WebhookBody(TypedDict):
    id: int
    url: str
    events: list[str]
    addedBy: str
    secret: NotRequired[str]


class WebhookList(TypedDict):
    webhooks: list[WebhookBody]


class DeliveryBody(TypedDict):
    id: int
    event: str
    state: str
    attempts: int
    outcome: str
    attemptedAt: NotRequired[str]


class DeliveryList(TypedDict):
    deliveries: list[DeliveryBody]


def _webhook(webhook: Webhook) -> WebhookBody:
    return WebhookBody(
        id=webhook.pk, url=webhook.url, events=webhook.patterns, addedBy=webhook.added_by.username
    )


def _delivery(delivery: WebhookDelivery) -> DeliveryBody:
    body = DeliveryBody(
        id=delivery.pk,
        event=delivery.event,
        state=delivery.state,
        attempts=delivery.attempts,
        outcome=delivery.outcome,
    )
    if delivery.attempted_at:
        body["attemptedAt"] = iso_time(delivery.attempted_at)
    return body


class WebhooksView(LoginEndpoint):
    @described("listWebhooks", "Where a scope's events go", {200: WebhookList})
    def get(self, request: Request, scope: str) -> Response:
        webhooks = managing.webhooks_of(self.caller, scope)
        return Response(WebhookList(webhooks=list(map(_webhook, webhooks))))

    @described(
        "addWebhook",
        "Add one; only this answer has its secret",
        {201: WebhookBody},
        request=WebhookRequest,
    )
    def post(self, request: Request, scope: str) -> Response:
        fields = WebhookRequest.read(request.data)
        webhook = managing.add_webhook(self.caller, scope, fields["url"], fields["events"])
        return Response({**_webhook(webhook), "secret": webhook.secret}, 201)


class WebhookView(LoginEndpoint):
    @described("removeWebhook", "Remove one, with what waits for it", {200: WebhookBody})
    def delete(self, request: Request, scope: str, id: int) -> Response:
        return Response(_webhook(managing.remove_webhook(self.caller, scope, id)))


class WebhookTestView(LoginEndpoint):
    @described("testWebhook", "Send it a test now", {200: DeliveryBody}, request=None)
    def post(self, request: Request, scope: str, id: int) -> Response:
        return Response(_delivery(managing.send_a_test(self.caller, scope, id)))


class DeliveriesView(LoginEndpoint):
    @described("listDeliveries", "Its 200 newest deliveries", {200: DeliveryList})
    def get(self, request: Request, scope: str, id: int) -> Response:
        deliveries = managing.deliveries_of(managing.find_webhook(self.caller, scope, id))
        return Response(
            DeliveryList(deliveries=list(map(_delivery, deliveries[:_MOST_DELIVERIES])))
        )


class DeliveryView(LoginEndpoint):
    @described("sendAgain", "Queue a delivery again", {200: DeliveryBody}, request=None)
    def post(self, request: Request, scope: str, id: int, delivery: int) -> Response:
        return Response(_delivery(managing.send_again(self.caller, scope, id, delivery)))
