from typing import NotRequired, TypedDict

from rest_framework.request import Request
from rest_framework.response import Response

from conformance.timestamps import iso_time
from registry.api.base import ExactInput, LoginEndpoint, Text
from registry.api.schema import described
from registry.models import Grant
from registry.moderation.grants import create_grant, grants_for, revoke_grant
from registry.versions.finding import find_version


class GrantRequest(ExactInput):
    artifactId = Text(max_length=200)
    version = Text(max_length=300)
    label = Text(max_length=100, allow_blank=True, default="")  # type: ignore[assignment]


class GrantBody(TypedDict):
    id: int
    artifactId: str
    version: str
    label: str
    createdBy: str
    createdAt: str
    secret: NotRequired[str]


class GrantList(TypedDict):
    grants: list[GrantBody]


def _body(grant: Grant) -> GrantBody:
    return GrantBody(
        id=grant.pk,
        artifactId=str(grant.version.artifact),
        version=grant.version.number,
        label=grant.label,
        createdBy=grant.created_by.username,
        createdAt=iso_time(grant.created_at),
    )


class GrantsView(LoginEndpoint):
    @described("listGrants", "Your grants, and all in the scopes that you own", {200: GrantList})
    def get(self, request: Request) -> Response:
        return Response(GrantList(grants=[_body(grant) for grant in grants_for(self.caller)]))

    @described(
        "createGrant",
        "Make a secret that opens one private version's files, as `?grant=`",
        {201: GrantBody},
        request=GrantRequest,
    )
    def post(self, request: Request) -> Response:
        fields = GrantRequest.read(request.data)
        scope, _, name = fields["artifactId"].partition("/")
        version = find_version(self.caller, scope, name, fields["version"])
        grant, secret = create_grant(self.caller, version, fields["label"])
        return Response(_body(grant) | {"secret": secret}, 201)


class GrantView(LoginEndpoint):
    @described("revokeGrant", "Revoke a grant", {200: GrantBody})
    def delete(self, request: Request, id: int) -> Response:
        return Response(_body(revoke_grant(self.caller, id)))
