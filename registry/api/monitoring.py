"""What a load balancer and Prometheus ask."""

import secrets
from typing import TypedDict

from django.conf import settings
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.permissions import require_admin
from registry.api.base import Endpoint, OpenEndpoint
from registry.api.errors import RETRY_SECONDS
from registry.api.policies import RoutePolicy
from registry.api.schema import described
from registry.upkeep.metrics import exposition
from registry.upkeep.readiness import readiness


class Health(TypedDict):
    ok: bool


class Readiness(Health):
    checks: dict[str, bool]


class HealthView(OpenEndpoint):
    policy = RoutePolicy(queues_for_cpu=False, is_liveness_check=True)
    needs_no_account = True

    @described("health", "Whether this process answers", {200: Health})
    def get(self, request: Request) -> Response:
        return Response(Health(ok=True), headers={"Cache-Control": "no-store"})


class ReadinessView(Endpoint):
    policy = RoutePolicy(queues_for_cpu=False)
    needs_no_account = True

    @described("readiness", "Whether all that a publish needs works", {200: Readiness})
    def get(self, request: Request) -> Response:
        checks = readiness()
        if all(checks.values()):
            return Response(Readiness(ok=True, checks=checks))
        headers = {"Retry-After": str(RETRY_SECONDS)}
        return Response(Readiness(ok=False, checks=checks), 503, headers=headers)


class MetricsView(Endpoint):
    needs_no_account = True  # it has a token of its own
    methods_for_a_token = ("GET",)

    def perform_authentication(self, request: Request) -> None:
        sent = request.META.get("HTTP_AUTHORIZATION", "").encode()
        wanted = settings.GGUI_METRICS_TOKEN
        if not (wanted and secrets.compare_digest(sent, f"Bearer {wanted}".encode())):
            require_admin(self.caller)

    @described("metrics", "For GGUI_METRICS_TOKEN or an admin's token", {200: bytes})
    def get(self, request: Request) -> HttpResponse:
        return HttpResponse(exposition(), "text/plain; version=0.0.4; charset=utf-8")
