import re

from tests.support.author import answer, http_client


def test_the_token_commands(ggui, author):
    limits = ("--access", "read", "--scope", author.scope, "--days", "7")
    [secret] = ggui("token", "create", "Deploys", *limits).out.splitlines()
    assert f"with read access to {author.scope}" in ggui("whoami", "--token", secret).out
    listed = ggui("token", "list", "--json")
    assert secret not in listed.out
    ggui("token", "revoke", listed.json["tokens"][-1]["id"])
    assert "has been revoked" in ggui.fails("whoami", "--token", secret)


def test_a_token_that_expires_leaves_nothing_that_outlasts_it(author):
    author.publish(author.gadget(visibility="private"))
    week = author.limited(access="full", expiresInDays=7)
    for route, body in [
        ("/v1/tokens", {"name": "for ever"}),
        ("/v1/tokens", {"name": "longer", "expiresInDays": 8}),
        ("/v1/grants", {"artifactId": f"{author.scope}/timer", "version": "1.0.0"}),
        (
            f"/v1/scopes/{author.scope}/publishers",
            {"provider": "github", "repository": "a/b", "workflow": "c.yml"},
        ),
    ]:
        answer(week.post(route, json=body), 403, "forbidden")
    answer(week.post("/v1/tokens", json={"name": "shorter", "expiresInDays": 6}), 201)


def test_a_limited_token_finds_only_its_own_scopes_private_artifacts(author):
    author.publish(author.gadget(visibility="private"))
    author.publish(author.gadget(scope=f"{author.scope}-2", visibility="private"))
    found = answer(author.limited(scopes=[author.scope]).get(f"/search?tag={author.tag}"))
    assert [row["artifactId"] for row in found["results"]] == [f"{author.scope}/timer"]


def test_the_page_shows_a_token_once_and_a_cookie_is_no_token(author, visit):
    visitor = visit(author)
    page = visitor.submit("/settings/tokens", name="CI", access="publish", scope_names="aa, @bb")
    [secret] = re.findall(r"ggui_[0-9a-f]{64}", page.text)
    assert "no-store" in page.headers["cache-control"]
    client = http_client(author.url, secret)
    assert answer(client.get("/v1/me"))["scopes"] == ["@aa", "@bb"]
    again = visitor.get("/settings/tokens").text
    assert secret not in again
    visitor.submit("/settings/tokens", re.findall(r'href="(.*/revoke)"', again)[-1])
    answer(client.get("/v1/me"), 401, "unauthorized")
    answer(visitor.http.get("/v1/me"), 401, "unauthorized")


def test_a_misspelt_limit_is_refused_and_not_dropped(author):
    answer(author.http.post("/v1/scopes", json={"scope": author.scope}), 201)
    for route, body, key in (
        ("/v1/tokens", {"name": "ci", "days": 1}, "days"),
        ("/v1/marketplaces", {"name": "a", "scope": author.scope, "privat": True}, "privat"),
        (f"/v1/scopes/{author.scope}/signers", {"identity": "a", "isuer": "b"}, "isuer"),
    ):
        refusal = answer(author.http.post(route, json=body), 400, "invalid_request")
        assert refusal["message"].startswith(f"{key}: There is no such field")
