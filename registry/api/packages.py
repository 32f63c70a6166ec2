from typing import TypedDict

from rest_framework.request import Request
from rest_framework.response import Response

from accounts.database.events import Topic
from conformance.kinds import KINDS
from registry.api.base import Input, LoginEndpoint, OpenEndpoint, Text
from registry.api.bodies import VersionBody, VersionRow, version_body, version_row
from registry.api.marks import count_as_download, depending_on, of_version
from registry.api.schema import described
from registry.models.withdrawal import LONGEST_REASON
from registry.moderation.deprecations import deprecate_as_publisher
from registry.moderation.withdrawals import unyank_as_publisher, yank_as_publisher
from registry.versions.finding import find_version, versions_of


class VersionList(TypedDict):
    artifactId: str
    versions: list[VersionRow]


class YankState(VersionRow):
    artifactId: str


class YankRequest(Input):
    reason = Text(max_length=LONGEST_REASON)


class DeprecationRequest(Input):
    message = Text(max_length=LONGEST_REASON)


class ArtifactView(OpenEndpoint):
    @described("listVersions", "An artifact's versions, highest first", {200: VersionList})
    def get(self, request: Request, scope: str, name: str) -> Response:
        versions = versions_of(self.caller, scope, name)
        rows = [version_row(version) for version in versions]
        artifact = versions[0].artifact
        response = Response(VersionList(artifactId=str(artifact), versions=rows))
        depending_on(response, (Topic.ARTIFACT, artifact.pk))
        return response


class VersionView(OpenEndpoint):
    @described("readVersion", "One version; 410 if withdrawn", {200: VersionBody, 410: VersionBody})
    def get(self, request: Request, scope: str, name: str, version: str) -> Response:
        stored = find_version(self.caller, scope, name, version)
        response = Response(version_body(stored), status=410 if stored.withdrawal else 200)
        of_version(response, stored)
        # For a kind with no file to upload, this answer holds the code.
        if not KINDS[stored.artifact.kind].required_upload:
            count_as_download(response, stored.artifact_id)
        return response


class _StatusView(LoginEndpoint):
    def _state(self, address: dict[str, str]) -> Response:
        version = find_version(self.caller, *address.values())
        return Response(YankState(artifactId=str(version.artifact), **version_row(version)))


class DeprecationView(_StatusView):
    @described(
        "deprecate", "Warn whoever installs a version", {200: YankState}, request=DeprecationRequest
    )
    def post(self, request: Request, **address: str) -> Response:
        version = find_version(self.caller, *address.values())
        deprecate_as_publisher(
            self.caller, version, DeprecationRequest.read(request.data)["message"]
        )
        return self._state(address)

    @described("undeprecate", "End a deprecation", {200: YankState})
    def delete(self, request: Request, **address: str) -> Response:
        deprecate_as_publisher(self.caller, find_version(self.caller, *address.values()), "")
        return self._state(address)


class YankView(_StatusView):
    @described("yank", "Stop new installs of a version", {200: YankState}, request=YankRequest)
    def post(self, request: Request, **address: str) -> Response:
        version = find_version(self.caller, *address.values())
        yank_as_publisher(self.caller, version, YankRequest.read(request.data)["reason"])
        return self._state(address)

    @described("unyank", "Undo a yank", {200: YankState})
    def delete(self, request: Request, **address: str) -> Response:
        unyank_as_publisher(self.caller, find_version(self.caller, *address.values()))
        return self._state(address)
