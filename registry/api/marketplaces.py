from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from registry.api.base import Endpoint, ExactInput, LoginEndpoint, ScopeName, Text
from registry.api.schema import described
from registry.marketplaces.editing import create_as_publisher, edit_as_publisher
from registry.marketplaces.finding import (
    entries_of,
    find_marketplace,
    git_url,
    readable_marketplaces,
)
from registry.marketplaces.revisions import current_revision
from registry.models import Marketplace, MarketplaceEntry

MOST_CHANGES = 5000


class MarketplaceRequest(ExactInput):
    name = Text(max_length=64)
    scope = ScopeName()
    private = serializers.BooleanField(default=False)
    description = Text(max_length=280, allow_blank=True, default="")


class Addition(ExactInput):
    artifactId = Text(max_length=130)
    version = Text(max_length=255, default="", help_text="Left out, the entry follows the latest.")


class EntriesRequest(ExactInput):
    add = serializers.ListField(child=Addition(), max_length=MOST_CHANGES, default=list)
    remove = serializers.ListField(
        child=Text(max_length=130), max_length=MOST_CHANGES, default=list
    )


class EntryBody(TypedDict):
    artifactId: str
    kind: str
    name: NotRequired[str]
    version: NotRequired[str]
    pinned: NotRequired[str]


class MarketplaceBody(TypedDict):
    name: str
    scope: str
    visibility: str
    description: str
    url: str
    entries: NotRequired[list[EntryBody]]


class MarketplaceList(TypedDict):
    marketplaces: list[MarketplaceBody]


def _body(marketplace: Marketplace) -> MarketplaceBody:
    return MarketplaceBody(
        name=marketplace.name,
        scope=marketplace.scope.name,
        visibility="private" if marketplace.is_private else "public",
        description=marketplace.description,
        url=git_url(marketplace),
    )


def _entry(entry: MarketplaceEntry) -> EntryBody:
    body = EntryBody(artifactId=str(entry.artifact), kind=entry.artifact.kind)
    if entry.served:
        body["name"], body["version"] = entry.native_name, entry.served.number
    if entry.pinned:
        body["pinned"] = entry.pinned
    return body


def _with_entries(marketplace: Marketplace) -> Response:
    current_revision(marketplace)
    return Response(
        _body(marketplace) | {"entries": [_entry(each) for each in entries_of(marketplace)]}
    )


class MarketplacesView(Endpoint):
    @described("listMarketplaces", "The marketplaces that you may read", {200: MarketplaceList})
    def get(self, request: Request) -> Response:
        return Response(
            MarketplaceList(marketplaces=[_body(m) for m in readable_marketplaces(self.caller)])
        )

    @described(
        "createMarketplace",
        "Make a marketplace",
        {201: MarketplaceBody},
        request=MarketplaceRequest,
    )
    def post(self, request: Request) -> Response:
        return Response(
            _body(create_as_publisher(self.caller, **MarketplaceRequest.read(request.data))), 201
        )


class MarketplaceView(Endpoint):
    @described("readMarketplace", "A marketplace and its entries", {200: MarketplaceBody})
    def get(self, request: Request, name: str) -> Response:
        return _with_entries(find_marketplace(self.caller, name))


class EntriesView(LoginEndpoint):
    @described(
        "editEntries",
        "Add, pin and remove entries, as one commit",
        {200: MarketplaceBody},
        request=EntriesRequest,
    )
    def post(self, request: Request, name: str) -> Response:
        marketplace, fields = find_marketplace(self.caller, name), EntriesRequest.read(request.data)
        add = {each["artifactId"]: each["version"] for each in fields["add"]}
        edit_as_publisher(self.caller, marketplace, add, fields["remove"])
        return _with_entries(marketplace)
