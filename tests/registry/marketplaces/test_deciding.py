"""The queue, and what is kept and told of a decision."""

import re

from django.core import mail

from tests.support.author import answer
from tests.support.visitor import text_of

SERVER = {".mcp.json": {"db": {"command": "db"}}}
LSP = {"command": "x", "extensionToLanguage": {".x": "x"}}


def seen_on(page):
    return re.search(r'name="seen" value="(\d+)"', page.text)[1]


def test_one_queue_has_every_marketplace_with_the_riskiest_first(
    reviewed, author, visit, new_shell
):
    reviewed.start({}, review=True)
    owner, other = reviewed.owner, f"{author.tag}-other"
    answer(owner.http.post("/v1/marketplaces", json={"name": other, "scope": author.scope}), 201)
    answer(owner.http.patch(f"/v1/marketplaces/{other}", json={"review": True}))
    author.publish(author.folder(name="second", version="2.0.0"))
    add = {"add": [{"artifactId": f"{author.scope}/second"}]}
    answer(owner.http.post(f"/v1/marketplaces/{other}/entries", json=add))
    reviewed.publish("1.1.0", {"README.md": "Words."})
    reviewed.publish("1.2.0", SERVER)

    pending = new_shell(owner)("marketplace", "pending", "--json").json["pending"]
    order = [(each["marketplace"], each["version"]) for each in pending]
    assert order == [(author.tag, "1.2.0"), (other, "2.0.0"), (author.tag, "1.1.0")]
    assert pending[0]["reasons"][0] == "it adds or changes powers: mcp"
    browser = visit(owner)
    text = text_of(browser.get("/reviews"))
    assert sorted(["@1.1.0", "@2.0.0", "@1.2.0"], key=text.index) == ["@1.2.0", "@2.0.0", "@1.1.0"]
    assert "Reviews 3" in text_of(browser.get("/"))

    following = browser.submit(reviewed.page("1.2.0"), approve_and_next="yes")
    assert following.url.path == f"/marketplaces/{other}/review/{author.scope}/second/2.0.0"
    assert reviewed.served == "1.2.0" and "Reviews 1" in text_of(following)


def test_several_are_approved_at_once_but_not_ones_own(reviewed, author, visit, stranger):
    reviewed.start({}, review=True)
    reviewed.publish("1.1.0", {})
    reviewed.publish("1.2.0", {})
    reviewed.publish("1.3.0", {}, by=reviewed.owner)
    chosen = [f"{reviewed.plugin}@1.{minor}.0 in {reviewed.name}" for minor in (1, 2, 3)]
    assert "Nothing waits" in text_of(visit(stranger).get("/reviews"))
    said = text_of(visit(reviewed.owner).submit("/reviews", chosen=chosen))
    assert said.count("Approved ") == 2 and "another owner" in said
    assert reviewed.served == "1.2.0" and list(reviewed.reasons) == ["1.3.0"]


def test_a_rejection_is_told_to_its_author_and_the_owners_alone(
    reviewed, new_author, stranger, visit, new_shell
):
    reviewed.start({}, review=True)
    writer, reader = new_author(), new_author()
    reviewed.author.add_member(writer, "publisher")
    reviewed.author.add_member(reader, "reader")
    reviewed.publish("1.1.0", SERVER, by=writer)
    reviewed.decide("rejected", "1.1.0", "It needs no database")
    mailed = [each.to[0] for each in mail.outbox if "It needs no database" in each.body]
    assert sorted(mailed) == sorted([writer.email, reviewed.author.email])
    for person in (writer, reviewed.author, reader, stranger):
        browser = visit(person)
        for text in (
            text_of(browser.get(f"/{reviewed.plugin}/1.1.0")),
            text_of(browser.get(reviewed.page("1.1.0"))),
            new_shell(person)("plugin", "info", f"{reviewed.plugin}@1.1.0").out,
        ):
            is_told = person in (writer, reviewed.author)
            assert ("It needs no database" in text) == (reviewed.owner.name in text) == is_told
    assert "database" not in text_of(visit().get(f"/{reviewed.plugin}/1.1.0"))


def test_an_approval_does_not_override_a_rejection_unseen(reviewed, new_author, visit, new_shell):
    reviewed.start({}, review=True).publish("1.1.0", SERVER)
    reviewed.author.add_member(third := new_author(), "owner")
    browser, page = visit(third), reviewed.page("1.1.0")
    before = seen_on(browser.get(page))
    reviewed.decide("rejected", "1.1.0", "Leaks")
    refused = browser.submit(page, verdict="approved", seen=before)
    assert "after you opened the page (Leaks)" in text_of(refused) and reviewed.served == "1.0.0"
    browser.submit(page, verdict="approved", seen=seen_on(refused))
    assert reviewed.served == "1.1.0"
    reviewed.decide("rejected", "1.1.0", "Still leaks")
    approved = new_shell(third)("marketplace", "approve", reviewed.name, f"{reviewed.plugin}@1.1.0")
    assert f"overrides the rejection by {reviewed.owner.name}: Still leaks" in approved.err


def test_an_approved_version_that_is_not_served_says_why(reviewed, author, visit):
    reviewed.start({}, review=True).publish("1.1.0", {})
    answer(author.add_entries(reviewed.plugin, version="1.0.0"))
    [warning] = reviewed.decide("approved", "1.1.0")["warnings"]
    assert "pinned to 1.0.0" in warning
    assert "pinned to 1.0.0" in text_of(visit(author).get(reviewed.page("1.1.0")))


def test_no_page_compares_a_version_with_itself(reviewed, visit):
    reviewed.start(SERVER, review=True)
    browser = visit(reviewed.owner)
    for path in (f"/{reviewed.plugin}/diff", reviewed.page("1.0.0")):
        assert "MCP servers: new" in text_of(browser.get(path))
    reviewed.publish("1.1.0", SERVER | {".lsp.json": {"x": LSP}})
    reviewed.decide("approved", "1.1.0")
    text = text_of(browser.get(reviewed.page("1.1.0")))
    assert "LSP servers: new" in text and "MCP servers: new" not in text
    twice = text_of(browser.get(f"/{reviewed.plugin}/diff", **{"from": "1.1.0", "to": "1.1.0"}))
    assert "one version twice" in twice and "no new power" not in twice
