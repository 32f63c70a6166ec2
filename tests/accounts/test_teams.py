from concurrent.futures import ThreadPoolExecutor

from accounts.models import Membership
from registry.models import JournalEntry
from tests.support.author import answer
from tests.support.visitor import text_of


def test_a_removed_member_loses_even_their_own_publishes(author, stranger):
    author.add_member(stranger, "publisher")
    location = stranger.submit(stranger.gadget(scope=author.scope, visibility="private"))
    bundle = stranger.verdict(location)["result"]["bundleUrl"]
    search = f"/search?tag={stranger.tag}"
    assert len(answer(stranger.http.get(search))["results"]) == 1
    answer(author.http.delete(f"/v1/scopes/{author.scope}/members/{stranger.name}"))
    for path in (location, bundle, author.route("timer"), author.route("timer", "1.0.0")):
        answer(stranger.http.get(path), 404, "not_found")
    assert answer(stranger.http.get(search))["results"] == []


def test_a_scope_always_keeps_an_owner(author, stranger):
    author.add_member(stranger, "publisher")
    members = f"/v1/scopes/{author.scope}/members"
    answer(author.http.delete(f"{members}/{author.name}"), 409, "last_owner")
    answer(author.http.put(f"{members}/{author.name}", json={"role": "reader"}), 409, "last_owner")
    author.add_member(stranger, "owner")
    with ThreadPoolExecutor(2) as pool:
        left = pool.map(lambda who: who.http.delete(f"{members}/{who.name}"), (author, stranger))
    assert sorted(response.status_code for response in left) == [200, 409]
    assert Membership.objects.get(scope__name=author.scope).role == "owner"


def test_the_scope_commands(ggui, author, stranger):
    ggui("scope", "create", author.scope)
    ggui("scope", "add", author.scope, stranger.name, "--role", "publisher")
    assert f"{stranger.name}  publisher" in ggui("scope", "members", author.scope).out
    assert "no account nobody" in ggui.fails("scope", "add", author.scope, "nobody")
    ggui("scope", "remove", author.scope, stranger.name)
    assert f"{author.scope}  owner" in ggui("scope", "list").out
    for thing, arguments in (
        ("signer", ["a@example.test"]),
        ("publisher", ["github", "a/b", "c.yml"]),
    ):
        ggui("scope", thing, "add", author.scope, *arguments)
        [row] = ggui("scope", thing, "list", author.scope, "--json").json[f"{thing}s"]
        assert arguments[-1] in row.values()
        ggui("scope", thing, "remove", author.scope, row["id"])
    actions = JournalEntry.objects.filter(scope__name=author.scope).order_by("pk")
    assert [entry.action for entry in actions] == [
        *("scope.claim", "member.set", "member.remove"),
        *("signer.add", "signer.remove", "publisher.add", "publisher.remove"),
    ]


def test_the_scope_page(author, stranger, visit):
    owner, page = visit(author), f"/settings/scopes/{author.scope}"
    assert owner.submit("/settings/scopes", name=author.scope[1:]).url.path == page
    visit(stranger).get(page, 404)
    assert "no account" in text_of(owner.submit(page, add="member", username="x", role="reader"))
    owner.submit(page, add="member", username=stranger.name, role="reader")
    assert "<i>me</i>" in text_of(
        owner.submit(page, add="signer", identity="https://ci.test/<i>me</i>")
    )
    workflow = {"add": "publisher", "provider": "gitlab", "repository": "a/b"}
    assert "must look like .gitlab-ci.yml" in text_of(owner.submit(page, **workflow, workflow="ci"))
    reader = visit(stranger)
    refused = reader.submit(page, f"{page}/members/{author.name}/remove")
    assert "Only an owner" in text_of(refused)
    assert "You left" in text_of(reader.submit(page, f"{page}/members/{stranger.name}/leave"))
    assert owner.http.post(page, data={"add": "signer", "identity": "forged"}).status_code == 403


def test_a_reader_can_leave_while_the_only_owner_is_suspended(author, stranger):
    author.add_member(stranger, "reader")
    author.user.is_active = False
    author.user.save()
    answer(stranger.http.delete(f"/v1/scopes/{author.scope}/members/{stranger.name}"))
