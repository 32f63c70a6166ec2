from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from conformance.timestamps import iso_time
from registry.api.base import ExactInput, LoginEndpoint, Text
from registry.api.marketplaces import EntryBody, entry_body
from registry.api.schema import described
from registry.marketplaces.decisions import why_not_served
from registry.marketplaces.dependencies import unmet_dependencies
from registry.marketplaces.finding import find_marketplace, review_url
from registry.marketplaces.queue import Queued, own_queue, queue_of
from registry.marketplaces.reviews import decide
from registry.models import MarketplaceEntry, Review, Version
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
    marketplace: str
    artifactId: str
    version: str
    servedVersion: NotRequired[str]
    publishedBy: str
    releasesAt: NotRequired[str]
    reviewUrl: str
    reasons: list[str]


class WaitingList(TypedDict):
    pending: list[WaitingBody]


def _body(queued: Queued) -> WaitingBody:
    marketplace = queued.marketplace
    entry, version, old_enough_at = queued.waiting
    body = WaitingBody(
        marketplace=marketplace.name,
        artifactId=str(version.artifact),
        version=version.number,
        publishedBy=version.publisher,
        reviewUrl=review_url(marketplace, version),
        reasons=[reason.text for reason in queued.reasons],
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
        return Response(WaitingList(pending=list(map(_body, queue_of([marketplace])))))


class QueueView(LoginEndpoint):
    @described("listQueue", "What waits in the marketplaces that you own", {200: WaitingList})
    def get(self, request: Request) -> Response:
        return Response(WaitingList(pending=list(map(_body, own_queue(self.caller)))))


class ReviewsView(LoginEndpoint):
    @described("review", "Approve or reject a version", {200: EntryBody}, request=VerdictRequest)
    def post(self, request: Request, name: str) -> Response:
        marketplace = find_marketplace(self.caller, name)
        fields = VerdictRequest.read(request.data)
        scope, _, artifact = fields["artifactId"].partition("/")
        version = find_version(self.caller, scope, artifact, fields["version"])
        earlier = marketplace.reviews.filter(version=version).first()
        entry = decide(self.caller, marketplace, version, fields["verdict"], fields["reason"])
        body = entry_body(entry)
        unmet = unmet_dependencies(marketplace)
        warnings = [warning for warning in unmet if warning.startswith(f"{entry.native_name} ")]
        if fields["verdict"] == Review.Verdict.APPROVED:
            warnings += _notes_on_approval(entry, version, earlier)
        if warnings:
            body["warnings"] = warnings
        return Response(body)


def _notes_on_approval(
    entry: MarketplaceEntry, version: Version, earlier: Review | None
) -> list[str]:
    notes = []
    if earlier and earlier.verdict == Review.Verdict.REJECTED:
        why = earlier.reason or "no reason was given"
        notes.append(f"this overrides the rejection by {earlier.decided_by}: {why}")
    if cause := why_not_served(entry, version):
        notes.append(f"{version} is not served: {cause}")
    return notes
