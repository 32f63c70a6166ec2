from accounts.models import Membership, Scope
from tests.support.author import CODE, answer, b64, http_client


def test_browser_access_opens_one_versions_files_until_it_is_revoked(ggui, author, anonymous):
    author.publish(author.gadget(visibility="private") | {"style": b64(b"a{}")})
    author.publish(author.gadget(version="2.0.0", visibility="private"))
    install = ("gadget", "install", f"{author.scope}/timer@1.0.0", "--browser-access")
    ggui(*install)
    [entry] = ggui.config["app"]["gadgets"]
    url, secret = entry["bundleUrl"], entry["bundleUrl"].partition("?grant=")[2]
    bundle = anonymous.get(url)
    assert (bundle.text, bundle.headers["access-control-allow-origin"]) == (CODE, "*")
    assert anonymous.get(entry["styleUrl"]).text == "a{}"
    answer(anonymous.get(url.replace("1.0.0", "2.0.0")), 401, "unauthorized")
    answer(
        anonymous.get(author.route("timer", "1.0.0"), params={"grant": secret}), 404, "not_found"
    )
    assert secret not in str(ggui.lock)

    assert "already installed" in ggui(*install).out
    [grant] = ggui("grant", "list", "--json").json["grants"]
    assert (grant["label"], "secret" in grant) == ("my-app", False)
    ggui("grant", "revoke", grant["id"])
    answer(anonymous.get(url), 401, "unauthorized")
    ggui("install", "--frozen")
    assert anonymous.get(ggui.config["app"]["gadgets"][0]["bundleUrl"]).text == CODE


def test_a_grant_is_the_owners_to_see_and_ends_with_its_makers_access(author, stranger, anonymous):
    url = author.publish(author.gadget(visibility="private"))["bundleUrl"]
    wanted = {"artifactId": f"{author.scope}/timer", "version": "1.0.0"}
    answer(stranger.http.post("/v1/grants", json=wanted), 404, "not_found")
    owners = answer(author.http.post("/v1/grants", json=wanted), 201)
    scope = Scope.objects.get(name=author.scope)
    membership = Membership.objects.create(scope=scope, user=stranger.user, role="reader")
    readers = answer(stranger.http.post("/v1/grants", json=wanted), 201)
    seen = [len(answer(who.http.get("/v1/grants"))["grants"]) for who in (author, stranger)]
    assert seen == [2, 1]
    answer(stranger.http.delete(f"/v1/grants/{owners['id']}"), 404, "not_found")
    assert anonymous.get(url, params={"grant": readers["secret"]}).text == CODE
    membership.delete()
    answer(anonymous.get(url, params={"grant": readers["secret"]}), 404, "not_found")


def test_a_token_can_end_its_grants_and_they_end_with_it(author, anonymous):
    url = author.publish(author.gadget(visibility="private"))["bundleUrl"]
    made = answer(author.http.post("/v1/tokens", json={"name": "a", "access": "read"}), 201)
    reader = http_client(author.url, made["token"])
    wanted = {"artifactId": f"{author.scope}/timer", "version": "1.0.0"}
    first, second = (answer(reader.post("/v1/grants", json=wanted), 201) for _ in range(2))
    answer(reader.delete(f"/v1/grants/{first['id']}"))
    assert anonymous.get(url, params={"grant": second["secret"]}).text == CODE
    answer(author.http.delete(f"/v1/tokens/{made['id']}"))
    for grant in (first, second):
        answer(anonymous.get(url, params={"grant": grant["secret"]}), 401, "unauthorized")
    assert answer(author.http.get("/v1/grants")) == {"grants": []}
