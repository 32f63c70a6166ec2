from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import tokens, trusted_publishing
from accounts.models import Access, Token
from conformance.timestamps import iso_time
from registry.api.base import Endpoint, ExactInput, Input, LoginEndpoint, ScopeName, Text
from registry.api.schema import described


class TokenRequest(ExactInput):
    name = Text(max_length=100)
    access = serializers.ChoiceField(Access.values, default=Access.PUBLISH)
    scopes = serializers.ListField(child=ScopeName(), max_length=100, default=list)
    expiresInDays = serializers.IntegerField(min_value=1, max_value=3650, required=False)


class ExchangeRequest(Input):
    token = Text(max_length=20_000, help_text="The CI job's OIDC token.")
    scope = ScopeName()


class TokenBody(TypedDict):
    id: int
    name: str
    hint: str
    access: str
    scopes: list[str]
    createdAt: str
    expiresAt: NotRequired[str]
    lastUsedAt: NotRequired[str]
    token: NotRequired[str]
    warnings: NotRequired[list[str]]


class TokenList(TypedDict):
    tokens: list[TokenBody]


def _body(token: Token, secret: str | None = None) -> TokenBody:
    body = TokenBody(
        id=token.pk,
        name=token.name,
        hint=token.hint,
        access=token.access,
        scopes=token.scope_names,
        createdAt=iso_time(token.created_at),
    )
    if token.ends_at:
        body["expiresAt"] = iso_time(token.ends_at)
    if token.last_used_at:
        body["lastUsedAt"] = iso_time(token.last_used_at)
    if secret:
        body["token"] = secret
    return body


class TokensView(LoginEndpoint):
    @described("listTokens", "Your tokens", {200: TokenList})
    def get(self, request: Request) -> Response:
        return Response(TokenList(tokens=[_body(token) for token in tokens.tokens_of(self.caller)]))

    @described(
        "createToken", "Make a token; it is shown once", {201: TokenBody}, request=TokenRequest
    )
    def post(self, request: Request) -> Response:
        fields = TokenRequest.read(request.data)
        token, secret = tokens.create_token(
            self.caller,
            name=fields["name"],
            access=fields["access"],
            scope_names=fields["scopes"],
            days=fields.get("expiresInDays"),
        )
        body = _body(token, secret)
        if warnings := tokens.scope_warnings(token):
            body["warnings"] = warnings
        return Response(body, 201)


class TokenView(LoginEndpoint):
    @described("revokeToken", "Revoke one of your tokens", {200: TokenBody})
    def delete(self, request: Request, id: int) -> Response:
        return Response(_body(tokens.revoke_own_token(self.caller, id)))


class ExchangeView(Endpoint):
    needs_no_account = True

    @described(
        "exchangeCiToken",
        "Trade a trusted CI job's OIDC token for one that can publish for 15 minutes",
        {201: TokenBody},
        request=ExchangeRequest,
    )
    def post(self, request: Request) -> Response:
        fields = ExchangeRequest.read(request.data)
        address = request.META["REMOTE_ADDR"]
        token, secret = trusted_publishing.exchange(fields["token"], fields["scope"], address)
        return Response(_body(token, secret), 201)
