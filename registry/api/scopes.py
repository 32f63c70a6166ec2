from typing import NotRequired, TypedDict

from django.db.models.functions import Lower
from django.db.models.lookups import GreaterThan
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import scopes
from accounts.access_requests import waiting_requests
from accounts.members import Member, as_members, member_warnings, own_roles, people_of
from accounts.models import Membership, Role
from accounts.permissions import require_member, why_no_browser_publishing
from accounts.scope_invitations import waiting_invitations
from conformance.errors import Code, Refusal
from registry.api import teams
from registry.api.base import ExactInput, Input, LoginEndpoint, ScopeName, Text
from registry.api.schema import described
from registry.search.cursors import decode_cursor, encode_cursor


class ScopeRequest(ExactInput):
    scope = ScopeName()


class ScopeSettings(ExactInput):
    privateOnly = serializers.BooleanField(required=False)
    browserPublishing = serializers.BooleanField(required=False)


class ScopeBody(TypedDict):
    scope: str
    privateOnly: bool
    browserPublishing: bool


class RoleRequest(ExactInput):
    role = serializers.ChoiceField(Role.values)


class MemberQuery(Input):
    q = Text(max_length=200, default="", allow_blank=True, help_text="A name or an address.")
    limit = serializers.IntegerField(
        min_value=1, max_value=500, required=False, help_text="Without it, all are listed."
    )
    cursor = Text(max_length=500, default="", allow_blank=True)


class MemberBody(TypedDict):
    scope: str
    username: str
    role: str
    via: NotRequired[list[str]]
    name: NotRequired[str]
    email: NotRequired[str]
    state: NotRequired[str]
    warnings: NotRequired[list[str]]


class ScopeList(TypedDict):
    scopes: list[MemberBody]


class MemberList(TypedDict):
    members: list[MemberBody]
    nextCursor: NotRequired[str]
    groups: NotRequired[list[teams.GroupBody]]
    invitations: NotRequired[list[teams.InvitationBody]]
    requests: NotRequired[list[teams.RequestBody]]


def _body(member: Membership) -> MemberBody:
    return MemberBody(scope=member.scope.name, username=member.user.username, role=member.role)


def _listed(member: Member) -> MemberBody:
    body = MemberBody(
        scope=member.scope.name,
        username=member.user.username,
        role=str(member.role),
        via=[str(source) for source in member.sources],
        state=member.state,
    )
    if member.name:
        body["name"] = member.name
    if member.address:
        body["email"] = member.address
    return body


def _changed(membership: Membership, intended_role: str | None) -> MemberBody:
    body = _body(membership)
    if warnings := member_warnings(membership.scope, membership.user, intended_role):
        body["warnings"] = warnings
    return body


class ScopesView(LoginEndpoint):
    @described("listScopes", "Your scopes, with your role in each", {200: ScopeList})
    def get(self, request: Request) -> Response:
        return Response(ScopeList(scopes=[_listed(member) for member in own_roles(self.caller)]))

    @described("createScope", "Claim a free scope", {201: MemberBody}, request=ScopeRequest)
    def post(self, request: Request) -> Response:
        scope = scopes.create_scope(self.caller, ScopeRequest.read(request.data)["scope"])
        return Response(_body(require_member(self.caller, scope.name)), 201)


class ScopeView(LoginEndpoint):
    @described("readScope", "The settings of a scope of yours", {200: ScopeBody})
    def get(self, request: Request, scope: str) -> Response:
        team = require_member(self.caller, scope).scope
        body = ScopeBody(
            scope=team.name,
            privateOnly=team.is_private_only,
            browserPublishing=not why_no_browser_publishing(team),
        )
        return Response(body)

    @described("setScope", "Change them", {200: ScopeBody}, request=ScopeSettings)
    def patch(self, request: Request, scope: str) -> Response:
        wanted = ScopeSettings.read(request.data)
        if not wanted:
            raise Refusal(Code.INVALID_REQUEST, "give privateOnly or browserPublishing")
        if "privateOnly" in wanted:
            scopes.set_private_only(self.caller, scope, wanted["privateOnly"])
        if "browserPublishing" in wanted:
            scopes.set_browser_publishing(self.caller, scope, wanted["browserPublishing"])
        return self.get(request, scope)


class MembersView(LoginEndpoint):
    @described(
        "listMembers",
        "A scope's members and groups. An owner also gets its invitations and requests.",
        {200: MemberList},
        parameters=[MemberQuery],
    )
    def get(self, request: Request, scope: str) -> Response:
        own = require_member(self.caller, scope)
        query = MemberQuery.read(request.query_params)
        people = people_of(own.scope, own.user, query["q"])
        if query["cursor"]:
            [last] = decode_cursor(query["cursor"], str)
            people = people.filter(GreaterThan(Lower("username"), last))
        limit = query.get("limit")
        found = list(people[: limit + 1] if limit else people)
        body = MemberList(members=[_listed(row) for row in as_members(own.scope, found[:limit])])
        if limit and len(found) > limit:
            body["nextCursor"] = encode_cursor(found[limit - 1].username.lower())
        if not query["cursor"]:
            _add_other_ways_in(body, own)
        return Response(body)


def _add_other_ways_in(body: MemberList, own: Membership) -> None:
    scope = own.scope
    if groups := scope.group_roles.order_by("group"):
        body["groups"] = [teams.group_body(shared) for shared in groups]
    if own.role != Role.OWNER:
        return
    if invitations := waiting_invitations(scope):
        body["invitations"] = [teams.invitation_body(invitation) for invitation in invitations]
    if requests := waiting_requests(scope):
        body["requests"] = [teams.request_body(request) for request in requests]


class MemberView(LoginEndpoint):
    @described("setMember", "Add a member or change a role", {200: MemberBody}, request=RoleRequest)
    def put(self, request: Request, scope: str, username: str) -> Response:
        role = RoleRequest.read(request.data)["role"]
        return Response(_changed(scopes.set_member(self.caller, scope, username, role), role))

    @described("removeMember", "Remove a member, or leave", {200: MemberBody})
    def delete(self, request: Request, scope: str, username: str) -> Response:
        return Response(_changed(scopes.remove_member(self.caller, scope, username), None))
