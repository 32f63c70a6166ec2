"""The ways into a scope besides a username: groups, invitations and requests."""

from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import scopes
from accounts.access_requests import decline_request
from accounts.members import group_warnings
from accounts.models import AccessRequest, GroupRole, Role, ScopeInvitation
from accounts.models.team import EVERYONE, LONGEST_GROUP
from accounts.scope_invitations import invitation_warnings, invite_to_scope, withdraw_invitation
from accounts.trusted_publishing import stopped_publisher_warnings
from conformance.errors import Code, Refusal
from conformance.timestamps import iso_time
from registry.api.base import ExactInput, LoginEndpoint, Text
from registry.api.schema import described


class _GroupRequest(ExactInput):
    group = Text(max_length=LONGEST_GROUP, required=False, help_text="As the provider names it.")
    everyone = serializers.BooleanField(default=False, help_text="In place of a group.")
    role = serializers.ChoiceField(Role.values)


class _InvitationRequest(ExactInput):
    email = Text(max_length=254)
    role = serializers.ChoiceField(Role.values)


class GroupBody(TypedDict):
    id: int
    group: NotRequired[str]
    everyone: NotRequired[bool]
    role: str
    warnings: NotRequired[list[str]]


class InvitationBody(TypedDict):
    id: int
    email: str
    role: str
    invitedBy: str
    expiresAt: str
    mail: str
    warnings: NotRequired[list[str]]


class RequestBody(TypedDict):
    id: int
    username: str
    email: str
    wanted: str
    note: str
    createdAt: str


def group_body(shared: GroupRole) -> GroupBody:
    if shared.is_for_everyone:
        return GroupBody(id=shared.pk, everyone=True, role=shared.role)
    return GroupBody(id=shared.pk, group=shared.group, role=shared.role)


def invitation_body(invitation: ScopeInvitation) -> InvitationBody:
    return InvitationBody(
        id=invitation.pk,
        email=invitation.email,
        role=invitation.role,
        invitedBy=invitation.invited_by.username,
        expiresAt=iso_time(invitation.expires_at),
        mail=invitation.delivery,
    )


def request_body(request: AccessRequest) -> RequestBody:
    """For one from `waiting_requests`."""
    return RequestBody(
        id=request.pk,
        username=request.user.username,
        email=request.address or "",  # type: ignore[attr-defined]
        wanted=request.wanted,
        note=request.note,
        createdAt=iso_time(request.created_at),
    )


class GroupsView(LoginEndpoint):
    @described(
        "setGroupRole",
        "Give a role to a group or to everyone",
        {200: GroupBody},
        request=_GroupRequest,
    )
    def post(self, request: Request, scope: str) -> Response:
        fields = _GroupRequest.read(request.data)
        if fields["everyone"] == ("group" in fields):
            raise Refusal(Code.INVALID_REQUEST, "give either group or everyone")
        group = fields.get("group", EVERYONE)
        shared = scopes.set_group_role(self.caller, scope, group, fields["role"])
        return Response(group_body(shared) | {"warnings": group_warnings(shared)})


class GroupView(LoginEndpoint):
    @described("removeGroupRole", "Take a group's role away", {200: GroupBody})
    def delete(self, request: Request, scope: str, id: int) -> Response:
        shared = scopes.remove_group_role(self.caller, scope, id)
        return Response(group_body(shared) | {"warnings": stopped_publisher_warnings(shared.scope)})


class InvitationsView(LoginEndpoint):
    @described(
        "inviteMember",
        "Invite by address. `mail` is sent, failed, or logged if there is no mail server.",
        {201: InvitationBody},
        request=_InvitationRequest,
    )
    def post(self, request: Request, scope: str) -> Response:
        invitation = invite_to_scope(self.caller, scope, **_InvitationRequest.read(request.data))
        warnings = invitation_warnings(invitation)
        return Response(invitation_body(invitation) | {"warnings": warnings}, 201)


class InvitationView(LoginEndpoint):
    @described("withdrawInvitation", "Withdraw an invitation", {200: InvitationBody})
    def delete(self, request: Request, scope: str, id: int) -> Response:
        return Response(invitation_body(withdraw_invitation(self.caller, scope, id)))


class RequestView(LoginEndpoint):
    @described("declineRequest", "Decline a request; `setMember` approves one", {200: RequestBody})
    def delete(self, request: Request, scope: str, id: int) -> Response:
        return Response(request_body(decline_request(self.caller, scope, id)))
