import json
from datetime import timedelta
from unittest.mock import patch

import pytest
from django.utils import timezone
from standardwebhooks import Webhook as Verifier

from accounts.administration import transfer_scope
from accounts.models import Scope
from registry.webhooks.delivering import deliver_next, due_webhooks
from tests.support.author import answer
from tests.support.programs import free_port
from tests.support.visitor import text_of
from tests.support.web import Reply


@pytest.fixture(autouse=True)
def loopback_is_allowed(settings, author):
    settings.GGUI_WEBHOOK_HOSTS = ["127.0.0.1"]
    author.publish(author.folder())


def work(after=0):
    with patch.object(timezone, "now", return_value=timezone.now() + timedelta(seconds=after)):
        for webhook_id in due_webhooks().values_list("pk", flat=True):
            while deliver_next(webhook_id):
                pass


def types(server):
    return [json.loads(request.body)["type"] for request in server.requests]


def test_events_arrive_signed_and_as_text(ggui, author, stranger, new_server):
    receiver = new_server(lambda request: Reply())
    secret = ggui(
        "scope", "webhook", "add", author.scope, receiver.url, "--event", "version.y*"
    ).out
    author.publish(author.folder(version="1.1.0")), stranger.publish(stranger.folder())
    author.yank("review", "1.1.0", "<!channel>\nBad"), stranger.yank("review", "1.0.0")
    work()
    [request] = receiver.requests
    event = Verifier(secret.strip()).verify(request.body, dict(request.headers))
    assert event.keys() == {"type", "timestamp", "data", "text"}
    assert event["text"].endswith(f"was yanked ({author.name}): &lt;!channel&gt;\\nBad")
    assert event["data"].items() >= {
        ("artifactId", f"{author.scope}/review"),
        ("actor", author.name),
    }
    assert secret.strip() not in ggui("scope", "webhook", "list", author.scope, "--json").out


def test_a_failure_is_retried_in_order_and_holds_up_no_other(ggui, author, new_server, visit):
    statuses = [500, 302]
    flaky = new_server(lambda request: Reply(status=statuses.pop(0) if statuses else 200))
    sound = new_server(lambda request: Reply())
    ids = [
        ggui("scope", "webhook", "add", author.scope, url, "--event", "version.*", "--json").json[
            "id"
        ]
        for url in (f"http://127.0.0.1:{free_port()}", flaky.url, sound.url)
    ]
    author.publish(author.folder(version="1.1.0")), author.yank("review", "1.1.0")
    work(), work()
    assert types(sound) == ["version.publish", "version.yank"] and len(flaky.requests) == 1
    work(after=3), work(after=4), work(after=9)
    assert types(flaky) == [*3 * ["version.publish"], "version.yank"]
    assert len({request.headers["webhook-id"] for request in flaky.requests}) == 2

    listing = ("scope", "webhook", "deliveries", author.scope)
    assert "could not be reached" in ggui(*listing, ids[0]).out
    newest = ggui(*listing, ids[2], "--json").json["deliveries"][0]
    ggui("scope", "webhook", "resend", author.scope, ids[2], newest["id"])
    work(after=10)
    assert types(sound)[2:] == ["version.yank"]
    assert "HTTP 200 · 3 attempts" in text_of(
        visit(author).get(f"/settings/scopes/{author.scope}/webhooks")
    )
    assert "arrived" in ggui("scope", "webhook", "test", author.scope, ids[2]).out
    assert "did not arrive" in ggui.fails("scope", "webhook", "test", author.scope, ids[0])
    ggui("scope", "webhook", "remove", author.scope, ids[0])


def test_only_the_operators_hosts_are_called(ggui, author, new_server, settings):
    elsewhere = new_server(lambda request: Reply())
    receiver = new_server(lambda request: Reply(status=307, headers={"location": elsewhere.url}))
    settings.GGUI_WEBHOOK_HOSTS = [receiver.url.removeprefix("http://")]
    add = ("scope", "webhook", "add", author.scope)
    assert "GGUI_WEBHOOK_HOSTS" in ggui.fails(*add, elsewhere.url)
    assert "no user" in ggui.fails(*add, f"{receiver.url}@{elsewhere.url[7:]}")
    assert "no event matches" in ggui.fails(*add, receiver.url, "--event", "verison.*")
    test = ("scope", "webhook", "test", author.scope, ggui(*add, receiver.url, "--json").json["id"])
    assert "no redirect is followed" in ggui.fails(*test)
    settings.GGUI_WEBHOOK_HOSTS = []
    assert "does not call" in ggui.fails(*test)
    assert (len(receiver.requests), elsewhere.requests) == (1, [])


def test_an_owner_exports_their_scopes_journal_and_an_admin_all(
    ggui, author, stranger, admin, new_shell
):
    def events(shell, *flags):
        return [json.loads(line) for line in shell("journal", "--json", *flags).out.splitlines()]

    stranger.publish(stranger.folder())
    author.add_member(stranger, "publisher")
    own = events(ggui)
    assert [each["type"] for each in own] == ["scope.claim", "version.publish", "member.set"]
    assert own[2]["data"]["account"] == stranger.name
    assert events(ggui, "--scope", author.scope, "--after", own[1]["id"]) == own[2:]
    assert "only an owner" in new_shell(stranger).fails("journal", "--scope", author.scope)
    everything = events(new_shell(admin), "--after", own[0]["id"])
    assert {stranger.scope, None} <= {each["data"].get("scope") for each in everything}
    answer(author.limited(access="read").get("/v1/journal"))


def test_a_scope_hears_of_withdrawals_from_others_that_it_lists(ggui, author, stranger, new_server):
    for name in ("listed", "other"):
        stranger.publish(stranger.folder(name=name))
    stranger.publish(stranger.folder(name="listed", version="2.0.0", visibility="private"))
    author.marketplace()
    answer(author.add_entries(f"{stranger.scope}/listed"))
    receiver = new_server(lambda request: Reply())
    ggui("scope", "webhook", "add", author.scope, receiver.url)
    for name, number in (("other", "1.0.0"), ("listed", "2.0.0"), ("listed", "1.0.0")):
        stranger.yank(name, number)
    work()
    [request] = receiver.requests
    assert json.loads(request.body)["text"] == f"{stranger.scope}/listed@1.0.0 was yanked: Broken"
    assert stranger.name not in request.body.decode() and not due_webhooks().exists()


def test_a_transfer_ends_the_earlier_owners_webhooks(ggui, author, stranger, admin, new_server):
    receiver = new_server(lambda request: Reply())
    ggui("scope", "webhook", "add", author.scope, receiver.url)
    scope = Scope.objects.get(name=author.scope)
    transfer_scope(scope, admin.user, "Squatted", stranger.user, keep_members=False)
    work()
    assert receiver.requests == []
