"""Whatever happens to rights, in another process, the cache answers as Django does."""

import random
import re
import time
from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.administration import set_suspended
from accounts.database.events import EVENTS
from accounts.tokens import mint
from registry.journal.entries import sentence_of
from registry.journal.news import journal_end
from registry.models import JournalEntry, Version, WithdrawalKind
from registry.moderation.withdrawals import lift, withdraw
from tests.support.author import answer, b64, http_client
from tests.support.programs import free_port
from tests.support.story import Story

LS_REFS = b"0014command=ls-refs\n0000"
PAST_THE_CACHE = {"If-Modified-Since": "Thu, 01 Jan 1970 00:00:00 GMT"}


class World:
    def __init__(self, dice, owner, others):
        self.dice, self.owner, self.others = dice, owner, others
        self.credentials = [None, *(f"Bearer {each.token}" for each in (owner, *others))]
        self.credentials.append("Basic " + b64(f"x:{others[0].token}".encode()))
        self.made, self.number = [], 0  # what can be revoked
        self.publish()
        owner.publish(owner.folder(name="open"))
        owner.marketplace("review", "open", private=True)
        files = f"/bundles/private/{owner.scope}/review/1.0.1/manifest.json"
        wanted = {"artifactId": f"{owner.scope}/review", "version": "1.0.1"}
        grant = answer(owner.http.post("/v1/grants", json=wanted), 201)
        self.made.append((owner, f"/v1/grants/{grant['id']}"))
        self.paths = [
            *(
                owner.route(*parts)
                for parts in (["review"], ["review", "1.0.1"], ["open", "1.0.0"])
            ),
            *(files, f"{files}?grant={grant['secret']}", f"/search?kind=all&tag={owner.tag}"),
            *(f"/m/{owner.tag}/marketplace.json", f"/m/{owner.tag}.git/git-upload-pack"),
        ]

    def publish(self):
        self.number += 1
        self.owner.publish(self.owner.folder(version=f"1.0.{self.number}", visibility="private"))

    def join_or_leave(self):
        route = f"/v1/scopes/{self.owner.scope}/members/{self.dice.choice(self.others).name}"
        if self.owner.http.delete(route).status_code == 404:
            answer(self.owner.http.put(route, json={"role": "reader"}))

    def suspend_or_reinstate(self):
        (user := self.dice.choice(self.others).user).refresh_from_db()
        set_suspended(user, None, "Test", suspended=user.is_active)

    def make_a_token(self):
        wanted = {"name": "t", "scopes": self.dice.choice([[], [self.owner.scope], ["@other"]])}
        made = answer(self.owner.http.post("/v1/tokens", json=wanted), 201)
        self.credentials.append(f"Bearer {made['token']}")
        self.made.append((self.owner, f"/v1/tokens/{made['id']}"))

    def make_a_token_that_expires(self):
        end = timezone.now() + timedelta(seconds=1)
        self.credentials.append(f"Bearer {mint(self.owner.user, 'brief', expires_at=end)[1]}")

    def revoke(self):
        if self.made:
            maker, route = self.made.pop(self.dice.randrange(len(self.made)))
            answer(maker.http.delete(route))

    def withdraw_or_lift(self):
        first = Version.objects.filter(published_by=self.owner.user, number__in=["1.0.0", "1.0.1"])
        version = self.dice.choice(first.order_by("pk"))
        if not lift(version, kind := self.dice.choice(list(WithdrawalKind)), None):
            withdraw(version, kind, "Test", None)

    def steps(self, rounds):
        kinds = [self.publish, self.make_a_token, self.make_a_token_that_expires, self.revoke]
        kinds += [self.join_or_leave, self.withdraw_or_lift] * 2 + [self.suspend_or_reinstate]
        return self.dice.sample(kinds * rounds, len(kinds) * rounds)


def ask(client, path, credential, headers):
    headers = headers | ({"Authorization": credential} if credential else {})
    if path.endswith("-pack"):
        response = client.post(
            path, content=LS_REFS, headers=headers | {"Git-Protocol": "version=2"}
        )
    else:
        response = client.get(path, headers=headers)
    return response.status_code, response.content, response.headers["cache-control"]


def assert_that_the_cache_agrees(client, paths, credentials, step):
    """Gives the statuses that it saw. The cache is left with every answer in it."""
    time.sleep(0.1)  # the promise
    statuses = set()
    for path in paths:
        for credential in credentials:
            cached = ask(client, path, credential, {})
            if cached != ask(client, path, credential, PAST_THE_CACHE):
                # Only the clock can have changed anything between the two.
                status, body, _ = ask(client, path, credential, {})
                assert status == 401 and b"expired" in body, (step, path, cached)
            statuses.add(cached[0])
    return statuses


@pytest.fixture
def another_process(registry, cleanup):
    """Starts a web process that learns of each change only from the journal."""

    def start(access):
        port = free_port()
        web = registry.serve("web", port=port, GGUI_ACCESS=access, GGUI_PUBLIC_URL=registry.url)
        cleanup(web.wait), cleanup(web.terminate), cleanup(registry.processes.remove, web)
        return http_client(f"http://127.0.0.1:{port}")

    return start


def hits(client, admin):
    figures = http_client(client.base_url, admin.token).get("/metrics").text
    return float(re.search(r"cache_hits_total\S+ (\S+)", figures)[1])


@pytest.mark.live
@pytest.mark.parametrize(
    ("access", "seed"), [("open", 1), pytest.param("members", 2, marks=pytest.mark.own_setup)]
)
def test_cached_and_uncached_answers_agree(another_process, new_author, admin, access, seed):
    client, statuses = another_process(access), set()
    world = World(random.Random(seed), new_author(), [new_author(), new_author()])
    for step in world.steps(3):
        step()
        credentials = world.credentials[:5] + world.credentials[5:][-3:]
        statuses |= assert_that_the_cache_agrees(client, world.paths, credentials, step)
    assert statuses == {200, 401, 404, 410}
    assert hits(client, admin) > 100  # so it was in use


@pytest.mark.live
def test_they_agree_after_every_kind_of_event(another_process, new_author, admin, issuer, tmp_path):
    client, start = another_process("open"), journal_end()
    story = Story(new_author(), new_author(), admin, issuer, tmp_path)

    def compare():
        latest = JournalEntry.objects.last()
        assert_that_the_cache_agrees(client, story.paths, story.credentials, str(latest))

    story.tell(compare)
    happened = set(JournalEntry.objects.filter(pk__gt=start).values_list("action", flat=True))
    assert EVENTS.keys() - happened == set()
    for entry in JournalEntry.objects.filter(pk__gt=start, action__in=EVENTS):
        assert "?" not in sentence_of(entry), entry
