from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from conformance.timestamps import iso_time
from registry.api.base import ExactInput, LoginEndpoint, Text
from registry.api.marketplaces import EntryBody, entry_body
from registry.api.schema import described
from registry.marketplaces.dependencies import unmet_dependencies
from registry.marketplaces.finding import find_marketplace, review_url
from registry.marketplaces.reviews import Waiting, decide, waiting_in
from registry.models import Marketplace, Review
from registry.models.withdrawal import LONGEST_REASON
from registry.versions.finding import find_version


class VerdictRequest(ExactInput):
    artifactId = Text(max_length=130)
    version = Text(max_length=255)
    verdict = serializers.ChoiceField(
        [Review.Verdict.APPROVED.value, Review.Verdict.REJECTED.value]
    )
    reason = Text(max_length=LONGEST_REASON, allow_blank=True, default="")


class WaitingBody(TypedDict):
    artifactId: str
    version: str
    servedVersion: NotRequired[str]
    publishedBy: str
    releasesAt: NotRequired[str]
    reviewUrl: str


class WaitingList(TypedDict):
    pending: list[WaitingBody]


def _body(marketplace: Marketplace, waiting: Waiting) -> WaitingBody:
    entry, version, old_enough_at = waiting
    body = WaitingBody(
        artifactId=str(version.artifact),
        version=version.number,
        publishedBy=version.publisher,
        reviewUrl=review_url(marketplace, version),
    )
    if entry.served:
        body["servedVersion"] = entry.served.number
    if old_enough_at:
        body["releasesAt"] = iso_time(old_enough_at)
    return body


class PendingView(LoginEndpoint):
    @described("listPending", "The versions that a marketplace holds back", {200: WaitingList})
    def get(self, request: Request, name: str) -> Response:
        marketplace = find_marketplace(self.caller, name)
        pending = [_body(marketplace, waiting) for waiting in waiting_in(marketplace)]
        return Response(WaitingList(pending=pending))


class ReviewsView(LoginEndpoint):
    @described("review", "Approve or reject a version", {200: EntryBody}, request=VerdictRequest)
    def post(self, request: Request, name: str) -> Response:
        marketplace = find_marketplace(self.caller, name)
        fields = VerdictRequest.read(request.data)
        scope, _, artifact = fields["artifactId"].partition("/")
        version = find_version(self.caller, scope, artifact, fields["version"])
        entry = decide(self.caller, marketplace, version, fields["verdict"], fields["reason"])
        body = entry_body(entry)
        unmet = unmet_dependencies(marketplace)
        warnings = [warning for warning in unmet if warning.startswith(f"{entry.native_name} ")]
        if warnings:
            body["warnings"] = warnings
        return Response(body)
