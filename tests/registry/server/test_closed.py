"""GGUI_ACCESS=members."""

import re

import pytest
from django.urls import get_resolver, resolve
from django.utils.regex_helper import normalize

from registry.api.urls import is_api_route
from tests.support.author import answer, http_client
from tests.support.ci import trust
from tests.support.repositories import claude_marketplace, commit, plugin
from tests.support.visitor import text_of

OPEN = re.compile(r"/(healthz|readyz|v1/info|v1/auth/\w+|client/.*|invitations/.*)")
TO_SIGN_IN = re.compile(
    r"/accounts/(login|logout|inactive|signup|confirm-email|password/reset|3rdparty/(login|signup)"
    r"|social/|oidc|2fa/(authenticate|webauthn/login))"
)


@pytest.fixture
def closed(settings, registry):
    settings.GGUI_ACCESS = "members"


def addresses(patterns, prefix="/"):
    for each in patterns:
        [(form, names), *_] = normalize(each.pattern.regex.pattern)
        parts = dict.fromkeys(names, "11") | {"scope": "@aa", "app_label": "registry"}
        if "{8}" in each.pattern.regex.pattern:
            parts["id"] = "0" * 8 + "-0000" * 3 + "-" + "0" * 12
        if hasattr(each, "url_patterns"):
            yield from addresses(each.url_patterns, prefix + form % parts)
        else:
            yield prefix + form % parts


def test_every_address_turns_a_stranger_away_and_no_proxy_keeps_an_answer(closed, anonymous):
    found = list(addresses(get_resolver().url_patterns))
    assert len(found) > 150 and all(map(resolve, found))
    let_in = []
    for path in found:
        if TO_SIGN_IN.match(path) or OPEN.fullmatch(path):
            continue
        for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"):
            response = anonymous.request(method, path)
            assert re.search("private|no-store", response.headers["cache-control"]), path
            is_challenge = response.status_code == 401 and "www-authenticate" in response.headers
            is_redirect = response.headers.get("location", "").startswith("/accounts/login/")
            has_no_form = method not in ("GET", "HEAD") and response.status_code in (403, 405)
            if not (is_challenge or has_no_form or (is_redirect and not is_api_route(path))):
                let_in.append((method, path, response.status_code))
    assert let_in == []


def test_public_means_everyone_with_an_account(closed, author, stranger, visit, anonymous):
    url = author.publish(author.gadget())["bundleUrl"]
    for path in (url, author.route("timer", "1.0.0"), "/search", "/static/logo.svg", "/feed.xml"):
        response = stranger.http.get(path)
        assert response.status_code == 200 and "private" in response.headers["cache-control"]
    assert author.tag in anonymous.get("/feed.xml", auth=("x", stranger.token)).text
    assert "Keeps time" in text_of(visit(stranger).get(f"/{author.scope}/timer"))
    assert anonymous.get("/search", auth=("x", stranger.token)).status_code == 401


def test_a_job_signs_with_a_key_and_tells_no_log(closed, author, new_job, sigstore):
    trust(author)
    job, logged = new_job(author.url), len(sigstore.requests)
    folder = job.create("blueprint", f"{author.scope}/card")
    assert "log is public" in job.fails("blueprint", "publish", folder, "--sign", "sigstore")
    assert "(public)" in job("blueprint", "publish", folder).out
    assert len(sigstore.requests) == logged
    keyless = author.signed_by(sigstore.signer(author.email), author.gadget())
    answer(author.send(keyless), 400, "visibility_algorithm_mismatch")


def test_a_browser_loads_a_public_gadget_by_a_grant(
    closed, registry, author, stranger, new_shell, anonymous
):
    author.publish(author.gadget())
    name, ggui = f"{author.scope}/timer", new_shell(stranger)
    assert "ggui login" in ggui.fails("install", name, GGUI_REGISTRY_TOKEN=None)
    assert "--browser-access" in ggui("install", name).err
    ggui("install", name, "--browser-access")
    ggui("install", "--frozen")
    url = ggui.config["app"]["gadgets"][0]["bundleUrl"]
    assert anonymous.get(url).headers["access-control-allow-origin"] == "*"
    assert anonymous.get(url).status_code == 200 and name in ggui("grant", "list").out
    registry.manage("suspend", stranger.name, "--reason", "Left")
    answer(anonymous.get(url), 401, "unauthorized")


def test_a_private_only_scope_takes_nothing_public(ggui, author, sigstore, tmp_path):
    author.publish(author.gadget())
    ggui("scope", "set", author.scope, "--private-only")
    assert (
        "nothing public"
        in answer(author.send(author.gadget(version="2.0.0")), 403, "scope_forbidden")["message"]
    )
    assert "nothing public" in ggui.fails(
        "marketplace", "create", author.tag, "--scope", author.scope
    )
    folder, logged = ggui.create("plugin", f"{author.scope}/review"), len(sigstore.requests)
    keyless = ("--visibility", "public", "--identity-token", sigstore.token(author.email))
    assert "nothing public" in ggui.fails("plugin", "publish", folder, *keyless)
    assert len(sigstore.requests) == logged
    assert "(private)" in ggui("plugin", "publish", folder).out
    commit(
        tmp_path,
        claude_marketplace(author.tag, {"name": "go", "source": "./go"}) | plugin("go", "go"),
    )
    assert (
        ggui("marketplace", "import", tmp_path, "--scope", author.scope, "--json").json[
            "visibility"
        ]
        == "private"
    )
    answer(http_client(author.url).get(author.route("timer", "1.0.0")))
    ggui("scope", "set", author.scope, "--no-private-only")
    author.publish(author.gadget(version="2.0.0"))


def test_a_private_marketplace_and_a_missing_one_look_alike(author, anonymous):
    author.marketplace(private=True)
    for form in (
        "/m/{}.git/info/refs?service=git-upload-pack",
        "/m/{}/marketplace.json",
        "/v1/marketplaces/{}",
        "/marketplaces/{}",
    ):
        one, other = (anonymous.get(form.format(name)) for name in (author.tag, "missing"))
        assert (one.status_code, one.text, one.headers.keys()) == (
            other.status_code,
            other.text,
            other.headers.keys(),
        )
