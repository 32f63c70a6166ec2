"""Whom a scope trusts besides its members: sigstore identities and CI workflows."""

from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import scopes, trusted_publishing
from accounts.models import AllowedSigner, Provider, TrustedPublisher
from accounts.permissions import require_member
from registry.api.base import ExactInput, LoginEndpoint, Text
from registry.api.schema import described


class SignerRequest(ExactInput):
    identity = Text(max_length=500)
    issuer = Text(max_length=500, default="")


class PublisherRequest(ExactInput):
    provider = serializers.ChoiceField(Provider.values)
    repository = Text(max_length=255)
    workflow = Text(max_length=255)
    environment = Text(max_length=255, default="")
    ownerId = Text(max_length=40, default="", source="owner_id")
    allowUnprotected = serializers.BooleanField(
        required=False, source="allow_unprotected", help_text="GitLab: any branch or tag will do."
    )


class SignerBody(TypedDict):
    id: int
    identity: str
    issuer: NotRequired[str]


class SignerList(TypedDict):
    signers: list[SignerBody]


class PublisherBody(TypedDict):
    id: int
    provider: str
    repository: str
    workflow: str
    environment: NotRequired[str]
    ownerId: NotRequired[str]
    needsProtectedRef: NotRequired[bool]
    createdBy: str
    stopped: NotRequired[str]


class PublisherList(TypedDict):
    publishers: list[PublisherBody]


def _signer(signer: AllowedSigner) -> SignerBody:
    body = SignerBody(id=signer.pk, identity=signer.identity)
    if signer.issuer:
        body["issuer"] = signer.issuer
    return body


def _publisher(publisher: TrustedPublisher) -> PublisherBody:
    body = PublisherBody(
        id=publisher.pk,
        provider=publisher.provider,
        repository=publisher.repository,
        workflow=publisher.workflow,
        createdBy=publisher.created_by.username,
    )
    if publisher.environment:
        body["environment"] = publisher.environment
    if publisher.owner_id:
        body["ownerId"] = publisher.owner_id
    if publisher.needs_protected_ref:
        body["needsProtectedRef"] = True
    if cause := trusted_publishing.why_stopped(publisher):
        body["stopped"] = cause
    return body


class SignersView(LoginEndpoint):
    @described("listSigners", "The identities that may sign for a scope", {200: SignerList})
    def get(self, request: Request, scope: str) -> Response:
        listed = require_member(self.caller, scope).scope.allowed_signers.order_by("pk")
        return Response(SignerList(signers=[_signer(signer) for signer in listed]))

    @described("addSigner", "Allow a sigstore identity", {201: SignerBody}, request=SignerRequest)
    def post(self, request: Request, scope: str) -> Response:
        signer = scopes.allow_signer(self.caller, scope, **SignerRequest.read(request.data))
        return Response(_signer(signer), 201)


class SignerView(LoginEndpoint):
    @described("removeSigner", "Take an identity off the list", {200: SignerBody})
    def delete(self, request: Request, scope: str, id: int) -> Response:
        return Response(_signer(scopes.remove_signer(self.caller, scope, id)))


class PublishersView(LoginEndpoint):
    @described("listPublishers", "The CI workflows that may publish", {200: PublisherList})
    def get(self, request: Request, scope: str) -> Response:
        trusted = require_member(self.caller, scope).scope.trusted_publishers
        rows = trusted.select_related("created_by").order_by("pk")
        return Response(PublisherList(publishers=[_publisher(publisher) for publisher in rows]))

    @described(
        "addPublisher", "Trust a CI workflow", {201: PublisherBody}, request=PublisherRequest
    )
    def post(self, request: Request, scope: str) -> Response:
        fields = PublisherRequest.read(request.data)
        publisher = trusted_publishing.add_publisher(self.caller, scope, **fields)
        return Response(_publisher(publisher), 201)


class PublisherView(LoginEndpoint):
    @described("removePublisher", "Stop trusting a CI workflow", {200: PublisherBody})
    def delete(self, request: Request, scope: str, id: int) -> Response:
        return Response(_publisher(trusted_publishing.remove_publisher(self.caller, scope, id)))
