"""The routes behind `ggui login`, as ggui's own CLI calls them."""

from typing import NotRequired, TypedDict
from uuid import UUID

from django.conf import settings
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import device_flow, logins
from accounts.models import Login
from accounts.tokens import create_read_token
from conformance.timestamps import iso_time
from registry.api.base import Endpoint, Input, LoginEndpoint, Text
from registry.api.schema import described


class OAuthEndpoint(Endpoint):
    speaks_oauth = True
    needs_no_account = True


class DeviceRequest(Input):
    client_name = Text(max_length=500, default="ggui")


class PollRequest(Input):
    device_code = Text(max_length=200)


class RefreshRequest(Input):
    refresh_token = Text(max_length=200)


class LogoutRequest(Input):
    refresh_token = Text(max_length=200, default="")


class DeviceCodes(TypedDict):
    device_code: str
    user_code: str
    verification_uri: str
    verification_uri_complete: str
    expires_in: int
    interval: int


class Tokens(TypedDict):
    access_token: str
    refresh_token: str
    token_type: str
    expires_in: int
    session_id: str


class Ended(TypedDict):
    revoked: bool


class Me(TypedDict):
    userId: str
    sessionId: str
    clientName: str
    accessExpiresAt: NotRequired[int]
    access: str
    scopes: NotRequired[list[str]]


class LoginBody(TypedDict):
    id: str
    clientName: str
    createdAt: str
    expiresAt: str


class LoginList(TypedDict):
    logins: list[LoginBody]


def _tokens(tokens: logins.LoginTokens) -> Response:
    return Response(
        Tokens(
            access_token=tokens.access_token,
            refresh_token=tokens.refresh_token,
            token_type="Bearer",
            expires_in=tokens.expires_in,
            session_id=str(tokens.login.pk),
        )
    )


def _login_body(login: Login) -> LoginBody:
    return LoginBody(
        id=str(login.pk),
        clientName=login.client_name,
        createdAt=iso_time(login.created_at),
        expiresAt=iso_time(login.expires_at),
    )


class DeviceView(OAuthEndpoint):
    @described(
        "startLogin",
        "Get a code for the user to approve",
        {200: DeviceCodes},
        request=DeviceRequest,
    )
    def post(self, request: Request) -> Response:
        name = DeviceRequest.read(request.data)["client_name"][:100]
        waiting, secret = device_flow.start(name, request.META["REMOTE_ADDR"])
        page = f"{settings.GGUI_PUBLIC_URL}/device"
        return Response(
            DeviceCodes(
                device_code=secret,
                user_code=waiting.user_code,
                verification_uri=page,
                verification_uri_complete=f"{page}?code={waiting.user_code}",
                expires_in=int(device_flow.CODE_LIFE.total_seconds()),
                interval=device_flow.POLL_SECONDS,
            )
        )


class PollView(OAuthEndpoint):
    @described(
        "pollLogin", "Get tokens once the code is approved", {200: Tokens}, request=PollRequest
    )
    def post(self, request: Request) -> Response:
        return _tokens(device_flow.poll(PollRequest.read(request.data)["device_code"]))


class RefreshView(OAuthEndpoint):
    @described(
        "refreshLogin",
        "Trade a refresh token for new tokens",
        {200: Tokens},
        request=RefreshRequest,
    )
    def post(self, request: Request) -> Response:
        return _tokens(logins.refresh_login(RefreshRequest.read(request.data)["refresh_token"]))


class LogoutView(OAuthEndpoint):
    @described(
        "logOut", "End a login, by either of its tokens", {200: Ended}, request=LogoutRequest
    )
    def post(self, request: Request) -> Response:
        refresh_token = LogoutRequest.read(request.data)["refresh_token"]
        return Response(Ended(revoked=logins.log_out(self.caller, refresh_token)))


class MeView(OAuthEndpoint):
    permission_classes = [IsAuthenticated]

    @described("me", "Whose token this is, and what it may do", {200: Me})
    def get(self, request: Request) -> Response:
        token = self.caller.token
        assert token
        me = Me(
            userId=token.user.username,
            sessionId=str(token.login_id or f"token-{token.pk}"),
            clientName=token.name,
            access=token.access,
        )
        if token.ends_at:
            me["accessExpiresAt"] = int(token.ends_at.timestamp())
        if token.scope_names:
            me["scopes"] = token.scope_names
        return Response(me)


class ReadToken(TypedDict):
    token: str
    expiresAt: NotRequired[int]


class ReadTokenView(LoginEndpoint):
    @described(
        "createReadToken",
        "A token for git, which can only read and ends with the one that you send",
        {201: ReadToken},
        request=None,
    )
    def post(self, request: Request) -> Response:
        token, secret = create_read_token(self.caller)
        body = ReadToken(token=secret)
        if token.ends_at:
            body["expiresAt"] = int(token.ends_at.timestamp())
        return Response(body, 201)


class LoginsView(LoginEndpoint):
    @described("listLogins", "Where you are logged in", {200: LoginList})
    def get(self, request: Request) -> Response:
        bodies = [_login_body(login) for login in logins.logins_of(self.caller)]
        return Response(LoginList(logins=bodies))


class LoginView(LoginEndpoint):
    @described("endLogin", "End one of your logins", {200: LoginBody})
    def delete(self, request: Request, id: UUID) -> Response:
        return Response(_login_body(logins.end_own_login(self.caller, id)))
