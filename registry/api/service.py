"""What the registry says of itself."""

from importlib.metadata import version
from typing import Any, TypedDict

from django.conf import settings
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from conformance import limits
from conformance.errors import Code, Refusal
from conformance.kinds import KINDS
from registry.api.base import Endpoint, OpenEndpoint
from registry.api.policies import Cost, RoutePolicy
from registry.api.schema import described, openapi_document
from registry.models import Visibility
from registry.publishing import registry_key
from registry.publishing.signatures import allowed_algorithms
from registry.versions.client_wheel import client_url, client_wheel, wheel_name

VERSION = version("ggui-registry")


class Info(TypedDict):
    name: str
    version: str
    access: str
    kinds: list[str]
    publicAlgorithms: list[str]
    privateAlgorithms: list[str]
    limits: dict[str, int]
    clientUrl: str
    signingKeyId: str  # of the key that signs for those who publish in a browser
    features: list[str]  # what a command may send that an earlier release would refuse


class InfoView(OpenEndpoint):
    needs_no_account = True

    @described("info", "The registry's version, limits and signing policy", {200: Info})
    def get(self, request: Request) -> Response:
        info = Info(
            name="ggui-registry",
            version=VERSION,
            access=settings.GGUI_ACCESS,
            kinds=list(KINDS),
            publicAlgorithms=allowed_algorithms(Visibility.PUBLIC),
            privateAlgorithms=allowed_algorithms(Visibility.PRIVATE),
            clientUrl=client_url(),
            signingKeyId=registry_key.key_id(),
            features=["entrySources"],
            limits={
                "bundleBytes": limits.BUNDLE_BYTES,
                "styleBytes": limits.STYLE_BYTES,
                "typesBytes": limits.TYPES_BYTES,
                "sourceBytes": limits.SOURCE_BYTES,
                "folderBytes": limits.FOLDER_BYTES,
                "folderFiles": limits.FOLDER_FILES,
                "folderDepth": limits.FOLDER_DEPTH,
                "readmeBytes": limits.README_BYTES,
                "publishBodyBytes": limits.PUBLISH_BODY_BYTES,
                "uploadBytes": limits.ARCHIVE_BYTES,
                "jsonDepth": limits.JSON_DEPTH,
                "jsonValues": limits.JSON_VALUES,
            },
        )
        return Response(info)


class ClientView(Endpoint):
    authentication_classes = []
    needs_no_account = True
    policy = RoutePolicy(cost=Cost.SENDS_A_FOLDER, queues_for_cpu=False)

    @described("client", "The `ggui` command as a wheel; see `clientUrl`", {200: bytes})
    def get(self, request: Request, file: str) -> HttpResponse:
        if file != wheel_name():
            raise Refusal(Code.NOT_FOUND, f"this registry's command is at {client_url()}")
        return HttpResponse(client_wheel(client_url()), "application/octet-stream")


class SchemaView(OpenEndpoint):
    @described("schema", "This API, as an OpenAPI document", {200: dict[str, Any]})
    def get(self, request: Request) -> Response:
        return Response(openapi_document())
