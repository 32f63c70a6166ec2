from typing import TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import scopes
from accounts.models import Membership, Role
from accounts.permissions import memberships, require_member
from registry.api.base import ExactInput, LoginEndpoint, ScopeName
from registry.api.schema import described


class ScopeRequest(ExactInput):
    scope = ScopeName()


class ScopeSettings(ExactInput):
    privateOnly = serializers.BooleanField()


class ScopeBody(TypedDict):
    scope: str
    privateOnly: bool


class RoleRequest(ExactInput):
    role = serializers.ChoiceField(Role.values)


class MemberBody(TypedDict):
    scope: str
    username: str
    role: str


class ScopeList(TypedDict):
    scopes: list[MemberBody]


class MemberList(TypedDict):
    members: list[MemberBody]


def _body(member: Membership) -> MemberBody:
    return MemberBody(scope=member.scope.name, username=member.user.username, role=member.role)


class ScopesView(LoginEndpoint):
    @described("listScopes", "Your scopes, with your role in each", {200: ScopeList})
    def get(self, request: Request) -> Response:
        own = memberships(self.caller).select_related("scope", "user").order_by("scope__name")
        return Response(ScopeList(scopes=[_body(member) for member in own]))

    @described("createScope", "Claim a free scope", {201: MemberBody}, request=ScopeRequest)
    def post(self, request: Request) -> Response:
        scope = scopes.create_scope(self.caller, ScopeRequest.read(request.data)["scope"])
        return Response(_body(require_member(self.caller, scope.name)), 201)


class ScopeView(LoginEndpoint):
    @described("readScope", "The settings of a scope of yours", {200: ScopeBody})
    def get(self, request: Request, scope: str) -> Response:
        team = require_member(self.caller, scope).scope
        return Response(ScopeBody(scope=team.name, privateOnly=team.is_private_only))

    @described("setScope", "Change them", {200: ScopeBody}, request=ScopeSettings)
    def patch(self, request: Request, scope: str) -> Response:
        scopes.set_private_only(self.caller, scope, ScopeSettings.read(request.data)["privateOnly"])
        return self.get(request, scope)


class MembersView(LoginEndpoint):
    @described("listMembers", "The members of a scope of yours", {200: MemberList})
    def get(self, request: Request, scope: str) -> Response:
        members = scopes.members_of(require_member(self.caller, scope).scope)
        return Response(MemberList(members=[_body(member) for member in members]))


class MemberView(LoginEndpoint):
    @described("setMember", "Add a member or change a role", {200: MemberBody}, request=RoleRequest)
    def put(self, request: Request, scope: str, username: str) -> Response:
        role = RoleRequest.read(request.data)["role"]
        return Response(_body(scopes.set_member(self.caller, scope, username, role)))

    @described("removeMember", "Remove a member, or leave", {200: MemberBody})
    def delete(self, request: Request, scope: str, username: str) -> Response:
        return Response(_body(scopes.remove_member(self.caller, scope, username)))
