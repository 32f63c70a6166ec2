from itertools import islice
from typing import Any, NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import Access
from accounts.permissions import require_access
from registry.api.base import Endpoint, ExactInput, LoginEndpoint, ScopeName, Text
from registry.api.schema import described
from registry.marketplaces.defaults import choose_defaults, off_by_default
from registry.marketplaces.dependencies import unmet_dependencies
from registry.marketplaces.editing import create_as_publisher, delete_as_owner, edit_as_publisher
from registry.marketplaces.entries import entries_of
from registry.marketplaces.finding import (
    find_marketplace,
    git_url,
    readable_marketplaces,
)
from registry.marketplaces.history import reset_as_owner
from registry.marketplaces.reviews import rejected_in, set_rules, waiting_in
from registry.models import Marketplace, MarketplaceEntry
from registry.models.marketplace import Hold

MOST_CHANGES = 5000


class MarketplaceRequest(ExactInput):
    name = Text(max_length=64)
    scope = ScopeName()
    private = serializers.BooleanField(default=False)
    description = Text(max_length=280, allow_blank=True, default="")


class MarketplaceRules(ExactInput):
    hold = serializers.ChoiceField(
        Hold.values, required=False, help_text="With `risky`, the other versions need no owner."
    )
    review = serializers.BooleanField(required=False, source="needs_review")
    removeDeleted = serializers.BooleanField(required=False, source="removes_deleted")
    defaults = serializers.DictField(
        child=serializers.BooleanField(allow_null=True),
        required=False,
        help_text="By artifact: whether a new machine gets it. With null, the plugin decides.",
    )
    minAgeSeconds = serializers.IntegerField(
        min_value=0, max_value=365 * 86400, required=False, source="min_age_seconds"
    )


class Addition(ExactInput):
    artifactId = Text(max_length=130)
    version = Text(max_length=255, default="", help_text="Left out, the entry follows the latest.")


class MarketplaceOptions(ExactInput):
    renames = serializers.DictField(child=Text(max_length=200, allow_null=True), required=False)
    allowCrossMarketplaceDependenciesOn = serializers.ListField(
        child=Text(max_length=200), required=False
    )


class EntriesRequest(ExactInput):
    options = MarketplaceOptions(
        required=False, help_text="For Claude Code; these replace the old."
    )
    add = serializers.ListField(child=Addition(), max_length=MOST_CHANGES, default=list)
    sources = serializers.DictField(
        child=Text(max_length=400),
        default=dict,
        help_text="By artifact: what it was imported from.",
    )
    remove = serializers.ListField(
        child=Text(max_length=130), max_length=MOST_CHANGES, default=list
    )


class EntryBody(TypedDict):
    artifactId: str
    kind: str
    name: NotRequired[str]
    version: NotRequired[str]
    pinned: NotRequired[str]
    source: NotRequired[str]
    defaultEnabled: NotRequired[bool]  # only if it is false
    waiting: NotRequired[list[str]]
    rejected: NotRequired[list[str]]
    warnings: NotRequired[list[str]]


class MarketplaceBody(TypedDict):
    name: str
    scope: str
    visibility: str
    description: str
    url: str
    review: NotRequired[bool]
    minAgeSeconds: NotRequired[int]
    hold: NotRequired[str]
    removeDeleted: NotRequired[bool]
    options: NotRequired[dict[str, Any]]
    entries: NotRequired[list[EntryBody]]
    warnings: NotRequired[list[str]]


class MarketplaceList(TypedDict):
    marketplaces: list[MarketplaceBody]


def _body(marketplace: Marketplace) -> MarketplaceBody:
    body = MarketplaceBody(
        name=marketplace.name,
        scope=marketplace.scope.name,
        visibility="private" if marketplace.is_private else "public",
        description=marketplace.description,
        url=git_url(marketplace),
    )
    if marketplace.holds_back:
        body["review"] = marketplace.needs_review
        body["minAgeSeconds"] = marketplace.min_age_seconds
    if marketplace.removes_deleted:
        body["removeDeleted"] = True
    if marketplace.hold != Hold.ALL:
        body["hold"] = marketplace.hold
    return body


def entry_body(entry: MarketplaceEntry) -> EntryBody:
    body = EntryBody(artifactId=str(entry.artifact), kind=entry.artifact.kind)
    if entry.served:
        body["name"], body["version"] = entry.native_name, entry.served.number
    if entry.pinned:
        body["pinned"] = entry.pinned
    if entry.source:
        body["source"] = entry.source
    return body


def _with_entries(marketplace: Marketplace, *, with_warnings: bool = False) -> Response:
    body = _body(marketplace)
    rows = entries_of(marketplace)
    entries = {entry.artifact_id: entry_body(entry) for entry in rows}
    off = off_by_default(marketplace)
    for entry in rows:
        if entry.pk in off:
            entries[entry.artifact_id]["defaultEnabled"] = False
    for entry, version, _ in waiting_in(marketplace):
        if entry.artifact_id in entries:
            entries[entry.artifact_id].setdefault("waiting", []).append(version.number)
    for artifact_id, number in rejected_in(marketplace):
        if artifact_id in entries:
            entries[artifact_id].setdefault("rejected", []).append(number)
    body["entries"] = list(entries.values())
    if marketplace.options:
        body["options"] = marketplace.options
    if with_warnings:
        warnings = list(islice(unmet_dependencies(marketplace), 100))
        if warnings:
            body["warnings"] = warnings
    return Response(body)


class MarketplacesView(Endpoint):
    methods_for_a_token = ("POST",)

    @described("listMarketplaces", "The marketplaces that you may read", {200: MarketplaceList})
    def get(self, request: Request) -> Response:
        bodies = [_body(marketplace) for marketplace in readable_marketplaces(self.caller)]
        return Response(MarketplaceList(marketplaces=bodies))

    @described(
        "createMarketplace",
        "Make a marketplace",
        {201: MarketplaceBody},
        request=MarketplaceRequest,
    )
    def post(self, request: Request) -> Response:
        marketplace = create_as_publisher(self.caller, **MarketplaceRequest.read(request.data))
        return Response(_body(marketplace), 201)


class MarketplaceView(Endpoint):
    methods_for_a_token = ("PATCH", "DELETE")

    @described("readMarketplace", "A marketplace and its entries", {200: MarketplaceBody})
    def get(self, request: Request, name: str) -> Response:
        return _with_entries(find_marketplace(self.caller, name))

    @described(
        "setMarketplace",
        "Change its rules and defaults",
        {200: MarketplaceBody},
        request=MarketplaceRules,
    )
    def patch(self, request: Request, name: str) -> Response:
        require_access(self.caller, Access.READ)
        marketplace = find_marketplace(self.caller, name)
        rules = MarketplaceRules.read(request.data)
        defaults = rules.pop("defaults", None)
        if defaults:
            choose_defaults(self.caller, marketplace, defaults)
        if rules or not defaults:
            set_rules(self.caller, marketplace, **rules)
        return _with_entries(marketplace)

    @described(
        "deleteMarketplace", "Delete it; its name stays with its scope", {200: MarketplaceBody}
    )
    def delete(self, request: Request, name: str) -> Response:
        require_access(self.caller, Access.READ)
        marketplace = find_marketplace(self.caller, name)
        body = _body(marketplace)
        delete_as_owner(self.caller, marketplace)
        return Response(body)


class ResetView(LoginEndpoint):
    @described("resetMarketplace", "Start a new git history", {200: MarketplaceBody}, request=None)
    def post(self, request: Request, name: str) -> Response:
        marketplace = find_marketplace(self.caller, name)
        reset_as_owner(self.caller, marketplace)
        return Response(_body(marketplace))


class EntriesView(LoginEndpoint):
    @described(
        "editEntries",
        "Add, pin and remove entries, as one commit",
        {200: MarketplaceBody},
        request=EntriesRequest,
    )
    def post(self, request: Request, name: str) -> Response:
        marketplace = find_marketplace(self.caller, name)
        fields = EntriesRequest.read(request.data)
        add = {addition["artifactId"]: addition["version"] for addition in fields["add"]}
        edit_as_publisher(
            self.caller,
            marketplace,
            add,
            fields["remove"],
            fields.get("options"),
            fields["sources"],
        )
        return _with_entries(marketplace, with_warnings=True)
