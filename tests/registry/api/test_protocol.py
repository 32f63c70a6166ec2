"""What holds on every route."""

import pytest

from accounts.models import Token
from tests.support.author import answer, http_client

POSTS = {
    "/publish": "manifest_invalid",
    "/conformance/check": "invalid_request",
    "/author-keys": "invalid_request",
}


def test_health_and_info(anonymous):
    assert answer(anonymous.get("/healthz")) == {"ok": True}
    info = answer(anonymous.get("/v1/info"))
    assert info["publicAlgorithms"] == ["sigstore-cosign", "ed25519"]
    assert info["limits"]["bundleBytes"] == 5 * 2**20


def test_the_schema_describes_the_routes(anonymous):
    publish = answer(anonymous.get("/openapi.json"))["paths"]["/publish"]["post"]
    created = publish["responses"]["201"]["content"]["application/json"]["schema"]
    assert "installCommand" in created["required"] and publish["security"] == [{"bearer": []}]


@pytest.mark.parametrize("route", ["/healthz", "/search", "/pkg/aa/bb", "/author-keys"])
def test_a_wrong_token_is_refused_even_where_none_is_needed(registry, route):
    response = http_client(registry.url, "ggui_wrong").get(route)
    answer(response, 401, "unauthorized")
    assert response.headers["www-authenticate"] == "Bearer"


def test_a_token_is_stored_only_as_a_hash(author):
    stored = str(Token.objects.filter(user=author.user).values().get())
    assert author.token.startswith("ggui_") and author.token[-20:] not in stored


@pytest.mark.parametrize(
    "route",
    ["/v1/nothing", "/search/", "/pkg/aa", "/pkg/aa/x%00y", "/submissions/1", "/pkg/%ff/bb"],
)
def test_an_unknown_route_answers_in_json(anonymous, route):
    answer(anonymous.get(route, headers={"Accept": "text/html"}), 404, "not_found")


@pytest.mark.parametrize("route", POSTS)
def test_a_body_that_is_not_a_json_object_is_refused(author, route):
    for raw in (b"{", b"null", b"[]", b"\xff", b'{"a":NaN}', b'{"a":1,"a":2}', b"[" * 100_000):
        answer(author.http.post(route, content=raw), 400, POSTS[route])


@pytest.mark.parametrize(
    ("route", "megabytes", "code"),
    [("/publish", 77, "bundle_too_large"), ("/author-keys", 2, "request_too_large")],
)
@pytest.mark.live
@pytest.mark.own_setup
def test_an_oversized_body_is_refused_chunked_or_not(author, route, megabytes, code):
    chunks = [b" " * 2**20] * megabytes
    for content in (b"".join(chunks), iter(chunks)):
        answer(author.http.post(route, content=content), 413, code)


def test_only_reads_are_open_to_other_origins(author, anonymous):
    assert anonymous.get("/search").headers["access-control-allow-origin"] == "*"
    assert anonymous.options("/search").status_code == 204
    for response in (author.send(author.gadget()), anonymous.options("/publish")):
        assert "access-control-allow-origin" not in response.headers


def test_links_never_come_from_the_host_header(author):
    made = answer(author.send(author.gadget(), Host="elsewhere.example"), 201)
    assert made["bundleUrl"].startswith(f"{author.url}/")
