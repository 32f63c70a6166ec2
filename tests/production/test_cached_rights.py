"""Whatever happens to rights, in another process, the cache answers as Django does."""

import random
import re
import time
from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.administration import set_suspended
from accounts.tokens import mint
from registry.models import Version, WithdrawalKind
from registry.moderation.withdrawals import lift, withdraw
from tests.support.author import answer, b64, http_client
from tests.support.programs import free_port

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


@pytest.mark.live
@pytest.mark.parametrize(
    ("access", "seed"), [("open", 1), pytest.param("members", 2, marks=pytest.mark.own_setup)]
)
def test_cached_and_uncached_answers_agree(registry, new_author, admin, cleanup, access, seed):
    web = registry.serve(
        "web", port=(port := free_port()), GGUI_ACCESS=access, GGUI_PUBLIC_URL=registry.url
    )
    cleanup(web.wait), cleanup(web.terminate), cleanup(registry.processes.remove, web)
    world = World(random.Random(seed), new_author(), [new_author(), new_author()])
    client, statuses = http_client(f"http://127.0.0.1:{port}"), set()
    for step in world.steps(3):
        step()
        time.sleep(0.1)  # the promise
        for path in world.paths:
            for credential in world.credentials[:5] + world.credentials[5:][-3:]:
                cached = ask(client, path, credential, {})
                if cached != ask(client, path, credential, PAST_THE_CACHE):
                    # Only the clock can have changed anything between the two.
                    status, body, _ = ask(client, path, credential, {})
                    assert status == 401 and b"expired" in body, (step, path, cached)
                statuses.add(cached[0])
    assert statuses == {200, 401, 404, 410}
    figures = http_client(client.base_url, admin.token).get("/metrics").text
    assert float(re.search(r"cache_hits_total\S+ (\S+)", figures)[1]) > 100  # so it was in use
