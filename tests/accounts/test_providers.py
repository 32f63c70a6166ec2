"""The ways in which real providers differ."""

import base64
import re
from urllib.parse import parse_qs, urlsplit

import pytest

from accounts.models import User
from tests.support.visitor import text_of
from tests.support.web import Reply

ANN = {"sub": "ann", "email": "ann@example.test", "email_verified": True, "groups": ["eng"]}


def basic(pair):
    return lambda request: (
        request.headers.get("authorization") == f"Basic {base64.b64encode(pair).decode()}"
        and b"client_secret" not in request.body
    )


ADMITS = {
    "basic": basic(b"registry:a%2Bb%25"),
    "basic, not decoded": basic(b"registry:a+b%"),
    "post": lambda request: parse_qs(request.body).get(b"client_secret") == [b"a+b%"],
}


@pytest.fixture
def with_a_secret(single_sign_on):
    single_sign_on.SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"][0]["secret"] = "a+b%"


@pytest.mark.parametrize("method", ADMITS)
@pytest.mark.parametrize(
    "listed", [None, ["client_secret_basic"], ["client_secret_basic", "client_secret_post"]]
)
def test_each_way_to_send_the_secret_works(sign_on, with_a_secret, issuer, method, listed):
    issuer.admits_client = ADMITS[method]
    issuer.discovery = {"token_endpoint_auth_methods_supported": listed}
    assert sign_on("ann").is_signed_in


@pytest.mark.parametrize(("setting", "other"), [("basic", "post"), ("post", "basic")])
def test_the_setting_allows_one_way_and_a_failure_leaves_a_trace(
    sign_on, with_a_secret, issuer, settings, caplog, setting, other
):
    settings.GGUI_SSO_AUTH_METHOD = f"client_secret_{setting}"
    issuer.admits_client = ADMITS[other]
    failed = sign_on("ann").arrival
    assert failed.status_code == 401 and "Request id" in text_of(failed)
    assert re.search(f"sign-on failed: with client_secret_{setting}: .*invalid_client", caplog.text)
    assert "a+b%" not in caplog.text
    issuer.admits_client = ADMITS[setting]
    assert sign_on("ann").is_signed_in


@pytest.mark.parametrize("error", ["access_denied", "invalid_scope"])
def test_an_error_that_the_browser_brings_back_is_logged(sign_on, visit, issuer, caplog, error):
    visitor = visit()
    visitor.http.follow_redirects = False
    to_provider = visitor.submit("/accounts/oidc/sso/login/").headers["location"]
    [state] = parse_qs(urlsplit(to_provider).query)["state"]
    back = {"state": state, "error": error, "error_description": "Not assigned\nforged line"}
    visitor.get("/accounts/oidc/sso/login/callback/", 401, **back)
    assert f"{error}: Not assigned\\nforged line" in caplog.text


@pytest.mark.parametrize(
    ("id_token", "userinfo"),
    [
        (ANN, {"sub": "ann"}),
        (ANN, {}),
        (ANN, Reply({}, 404)),
        (ANN, "absent"),
        (ANN, {"email": "ceo@example.test", "groups": ["admins"]}),  # it has no sub
        (ANN, {"sub": "ann", "email": "ann@example.test", "groups": []}),
        ({"sub": "ann"}, ANN),
        ({"sub": "ann", "email": "old@example.test", "email_verified": False}, ANN),
        ({"sub": "ann"}, "signed"),
    ],
)
def test_claims_come_from_either_place(sign_on, issuer, settings, id_token, userinfo):
    settings.GGUI_SSO_GROUPS_CLAIM = "groups"
    if userinfo == "absent":
        issuer.discovery = {"userinfo_endpoint": None}
    if userinfo == "signed":
        signed = issuer.token("company", "registry", **ANN).encode()
        userinfo = Reply(signed, headers={"content-type": "application/jwt"})
    issuer.id_token, issuer.userinfo = id_token, userinfo
    user = User.objects.get(username=sign_on("ann").username)
    assert (user.username, user.verified_emails()) == ("ann", {"ann@example.test"})
    assert [group.name for group in user.provider_groups.all()] == ["eng"]


@pytest.mark.parametrize(
    ("userinfo", "logged"),
    [
        (ANN | {"sub": "bob"}, "sub of userinfo is not"),
        (Reply({"error": "down"}, 500), "userinfo answered 500"),
        (Reply(b"<html>"), "not a JSON object"),
    ],
)
def test_userinfo_that_is_wrong_stops_the_sign_in(sign_on, issuer, caplog, userinfo, logged):
    issuer.id_token, issuer.userinfo = ANN, userinfo
    assert not sign_on("ann").is_signed_in and logged in caplog.text


def test_one_addresss_verification_does_not_pass_to_another(sign_on, issuer, author):
    issuer.id_token, issuer.userinfo = ANN, {"sub": "ann", "email": author.email}
    assert not sign_on("ann").is_signed_in


@pytest.mark.parametrize(
    ("claims", "username"),
    [
        ({"preferred_username": "John.Smith@example.test"}, "John.Smith"),
        ({"preferred_username": None, "email": "j.doe@example.test"}, "j.doe"),
        ({"preferred_username": None, "email": "+j@example.test"}, "j"),
        ({"preferred_username": "Jöhn Röe"}, "john_roe"),
        ({"preferred_username": "j_x.test#EXT#@tenant.test"}, "j_x.testext"),
        ({"preferred_username": 7, "sub": "s" * 255, "email": "s@example.test"}, "s"),
    ],
)
def test_a_username_is_the_one_that_people_expect(sign_on, claims, username):
    assert sign_on("john", given_name="John", **claims).username == username


def test_a_username_that_is_taken_stays_recognisable(sign_on):
    sign_on("john.smith")
    second = sign_on("other", preferred_username="john.smith@labs.test", given_name="John")
    assert re.fullmatch(r"john\.smith\d+", second.username)


@pytest.mark.parametrize(
    ("claim", "claims", "groups"),
    [
        ("groups", {"groups": "eng"}, ["eng"]),
        ("groups", {"groups": ["/a/b", 7, None, {}, "", "x\0", "y" * 300, "/a/b"]}, ["/a/b", "7"]),
        ("realm_access.roles", {"realm_access": {"roles": ["eng"]}}, ["eng"]),
        ("https://acme.test/groups", {"https://acme.test/groups": ["eng"]}, ["eng"]),
        ("", {"groups": ["eng"]}, []),
    ],
)
def test_groups_come_in_many_shapes(sign_on, settings, claim, claims, groups):
    settings.GGUI_SSO_GROUPS_CLAIM = claim
    user = User.objects.get(username=sign_on("ann", **claims).username)
    assert sorted(group.name for group in user.provider_groups.all()) == groups


@pytest.mark.parametrize(("offered", "asks"), [(["openid", "groups"], True), (["openid"], False)])
def test_groups_are_asked_for_only_where_that_is_a_scope(sign_on, settings, issuer, offered, asks):
    settings.GGUI_SSO_GROUPS_CLAIM, settings.GGUI_SSO_SCOPES = "groups", ["extra"]
    issuer.discovery = {"scopes_supported": offered}
    sign_on("ann")
    asked = [request.path for request in issuer.requests if "authorization_e" in request.path][-1]
    scopes = parse_qs(urlsplit(asked).query)["scope"][0].split()
    assert "extra" in scopes and ("groups" in scopes) == asks


@pytest.mark.parametrize("key", ["issuer", "token_endpoint", "jwks_uri"])
def test_a_discovery_document_that_lacks_a_part_is_named(sign_on, issuer, caplog, key):
    issuer.discovery = {key: None}
    assert sign_on("ann").arrival.status_code == 503 and f"has no {key}" in caplog.text
