"""The OIDC exchange: allauth's, with what real providers need on top of it."""

from dataclasses import asdict
from http import HTTPStatus
from typing import Any
from urllib.parse import quote_plus

import jwt
from allauth.account.models import EmailAddress
from allauth.socialaccount.adapter import get_adapter
from allauth.socialaccount.providers.oauth2.client import OAuth2Error
from allauth.socialaccount.providers.oauth2.views import OAuth2CallbackView
from allauth.socialaccount.providers.openid_connect.provider import OpenIDConnectProvider
from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter
from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from requests import RequestException

from accounts.sso.claims import BadClaims, person_from
from accounts.sso.identities import configured_issuer, confirm_issuer, uid_of
from conformance.jsontext import JsonObject

_BASIC, _POST = "client_secret_basic", "client_secret_post"
_NO_USERINFO = (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED, HTTPStatus.NOT_IMPLEMENTED)


class _Exchange(OpenIDConnectOAuth2Adapter):  # type: ignore[misc]
    @property
    def openid_config(self) -> JsonObject:
        config = super().openid_config
        for key in ("issuer", "authorization_endpoint", "token_endpoint", "jwks_uri"):
            if not isinstance(config.get(key), str):
                raise RequestException(f"its discovery document has no {key}")
        return dict(config)

    def get_access_token_data(
        self, request: HttpRequest, app: Any, client: Any, pkce_code_verifier: str | None = None
    ) -> Any:
        """Discovery lists what a provider can take, and not what it wants of this client."""
        reasons = []
        for method, client_id, secret in self._credentials_to_try(app):
            client.basic_auth = method == _BASIC
            client.consumer_key, client.consumer_secret = client_id, secret
            try:
                return super().get_access_token_data(request, app, client, pkce_code_verifier)
            except OAuth2Error as error:
                reasons.append(f"with {method}: {error}")
                if "invalid_grant" in str(error):  # it knew the client, and refused the code
                    break
        raise OAuth2Error("; ".join(reasons))

    def _credentials_to_try(self, app: Any) -> list[tuple[str, str, str]]:
        post = [(_POST, app.client_id, app.secret)]
        # RFC 6749 has both parts form-encoded, but some providers do not decode them.
        encoded = (_BASIC, quote_plus(app.client_id), quote_plus(app.secret))
        basic = list(dict.fromkeys([encoded, (_BASIC, app.client_id, app.secret)]))
        if settings.GGUI_SSO_AUTH_METHOD == _BASIC:
            return basic
        if settings.GGUI_SSO_AUTH_METHOD == _POST or not app.secret:
            return post
        return basic + post if self.basic_auth else post + basic

    def complete_login(self, request: HttpRequest, app: Any, token: Any, **kwargs: Any) -> Any:
        encoded = kwargs["response"].get("id_token")
        id_token = self._decode_id_token(app, encoded) if encoded else {}
        try:
            person = person_from(self.openid_config["issuer"], id_token, self._userinfo(token))
        except BadClaims as error:
            raise OAuth2Error(str(error)) from None
        confirm_issuer(person.issuer)
        return self.get_provider().sociallogin_from_response(request, asdict(person))

    def _userinfo(self, token: Any) -> JsonObject:
        """Empty if the provider has none. One that fails stops the sign-in, or groups would go."""
        url = self.openid_config.get("userinfo_endpoint")
        if not url:
            return {}
        with get_adapter().get_requests_session() as session:
            response = session.get(url, headers={"Authorization": f"Bearer {token.token}"})
        if response.status_code in _NO_USERINFO:
            return {}
        if not response.ok:
            raise BadClaims(f"userinfo answered {response.status_code}: {response.text[:300]}")
        try:
            if "application/jwt" in response.headers.get("Content-Type", ""):
                # Like the ID token, it came straight from the provider.
                claims = jwt.decode(response.text, options={"verify_signature": False})
            else:
                claims = response.json() if response.content else {}
        except (ValueError, jwt.PyJWTError):
            claims = None
        if not isinstance(claims, dict):
            raise BadClaims("userinfo is not a JSON object")
        return claims


class Provider(OpenIDConnectProvider):  # type: ignore[misc]
    """Its `data` is a `Person`, as a dict."""

    package = "allauth.socialaccount.providers.openid_connect"
    oauth2_adapter_class = _Exchange
    supports_token_authentication = False

    def get_default_scope(self) -> list[str]:
        scopes = [*super().get_default_scope(), *settings.GGUI_SSO_SCOPES]
        if claim := settings.GGUI_SSO_GROUPS_CLAIM:
            # Some providers send groups only if asked, and others refuse a scope that they lack.
            offered = self.get_oauth2_adapter(self.request).openid_config.get("scopes_supported")
            scopes += [scope for scope in (claim, "groups") if scope in (offered or ())]
        return scopes

    def extract_uid(self, data: JsonObject) -> str:
        return uid_of(data["issuer"], data["subject"])

    def extract_common_fields(self, data: JsonObject) -> JsonObject:
        return {name: data[name] for name in ("email", "username", "first_name", "last_name")}

    def extract_email_addresses(self, data: JsonObject) -> list[EmailAddress]:
        if not data["email"]:
            return []
        return [EmailAddress(email=data["email"], verified=data["is_verified"], primary=True)]


def callback(request: HttpRequest) -> HttpResponse:
    if not configured_issuer():
        raise Http404
    response: HttpResponse = OAuth2CallbackView.adapter_view(_Exchange(request, "sso"))(request)
    return response
