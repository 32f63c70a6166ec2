from typing import NotRequired, TypedDict

from rest_framework.request import Request
from rest_framework.response import Response

from conformance.errors import Code, Refusal
from conformance.kinds import KINDS
from conformance.timestamps import iso_time
from registry.api.base import Endpoint
from registry.api.schema import described
from registry.marketplaces.decisions import rejections_shown_to
from registry.models import Review
from registry.versions.differences import inspection_of
from registry.versions.finding import find_version


class _PowerBody(TypedDict):
    kind: str
    when: str
    what: str
    path: str


class _FlagBody(TypedDict):
    rule: str
    path: str
    line: int
    text: str


class _RejectionBody(TypedDict):
    marketplace: str
    by: str
    at: str
    reason: str


class _InspectionBody(TypedDict):
    inspected: bool
    powers: NotRequired[list[_PowerBody]]
    flags: NotRequired[list[_FlagBody]]
    rejections: list[_RejectionBody]


def _rejection(review: Review) -> _RejectionBody:
    assert review.decided_at
    return _RejectionBody(
        marketplace=review.marketplace.name,
        by=str(review.decided_by),
        at=iso_time(review.decided_at),
        reason=review.reason,
    )


class PowersView(Endpoint):
    @described(
        "readPowers",
        "A folder's powers and flags, once it is `inspected`, and the rejections that you may see",
        {200: _InspectionBody},
    )
    def get(self, request: Request, scope: str, name: str, version: str) -> Response:
        stored = find_version(self.caller, scope, name, version)
        if not KINDS[stored.artifact.kind].is_folder:
            raise Refusal(Code.NOT_FOUND, f"{stored} is no folder; its manifest says what it needs")
        if stored.is_quarantined:
            raise Refusal(Code.QUARANTINED, f"{stored} is in quarantine")
        inspection = inspection_of(stored)
        rejections = list(map(_rejection, rejections_shown_to(self.caller, stored)))
        body = _InspectionBody(inspected=inspection is not None, rejections=rejections)
        if inspection:
            body["powers"] = [
                _PowerBody(kind=kind, when=when, what=what, path=path)
                for kind, when, what, path in inspection.powers
            ]
            body["flags"] = [
                _FlagBody(rule=rule, path=path, line=line, text=text)
                for rule, path, line, text in inspection.flags
            ]
        return Response(body)
