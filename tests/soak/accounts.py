"""One account at work, which notes all that the registry has promised it."""

import base64
import json
import random
import shutil
import threading
import time
from collections import Counter
from copy import deepcopy

import httpx

from tests.support.author import CODE
from tests.support.repositories import Clone, git

_NOTES = ("sent", "accepted", "waiting", "yanked", "maybe_yanked")
OUTAGES = (
    "error: 503",
    "HTTP 503",
    "connect",
    "Connection",
    "Empty reply",
    "RPC failed",
    "hung up",
)


class Account:
    def __init__(self, author, hosts, folder, seed):
        self.author, self.dice = author, random.Random(seed)
        self.counts, self.wrong, self.busy = Counter(), [], threading.Lock()
        self.sent, self.accepted, self.waiting = {}, [], {}  # by name and version
        self.yanked, self.maybe_yanked = set(), set()
        self.new_histories = 0  # resets and restores that its clone may have yet to meet
        author.publish_by_polling(author.folder(visibility="private"))
        # With a password, git takes a server that dies after its challenge for a refusal.
        self.login = f"http.extraHeader=Authorization: Bearer {author.token}"
        url = author.marketplace("review", private=True)
        self.urls = [url.replace(author.url, host) for host in hosts]
        self.clone = Clone(url, folder / author.tag, "-c", self.login)
        git(self.clone.folder, "config", *self.login.split("="))

    def notes(self):
        return deepcopy({name: getattr(self, name) for name in _NOTES})

    def go_back_to(self, notes):
        """After a restore, it publishes the lost numbers again, with other content."""
        for name, value in deepcopy(notes).items():
            setattr(self, name, value)
        self.new_histories += 1

    def work(self, done):
        steps = [self.publish, self.yank, self.read, self.pull, self.reset]
        while not done.is_set():
            [step] = self.dice.choices(steps, [20, 20, 40, 30, 1])
            try:
                with self.busy:
                    outcome = step()
            except httpx.TransportError:
                outcome = "lost"
            except Exception as error:
                outcome = "WRONG"
                self.wrong.append(f"{step.__name__}: {error!r}")
            self.counts[f"{step.__name__} {outcome}"] += 1
            time.sleep(0.3 if outcome in ("lost", 503) else 0.1)

    def publish(self):
        version, author = f"1.{len(self.sent) + 1}.0", self.author
        if self.dice.random() < 0.5:
            body = author.gadget(version=version, code=f"{CODE}// {author.tag} {version}")
        else:
            body = author.folder(
                version=version, visibility="private", files={"a.md": str(self.dice.random())}
            )
        self.sent[key := (body["manifest"]["name"], version)] = body
        response = author.send(body)
        assert response.status_code in (201, 202, 503), response.text
        if response.status_code == 201:
            self.accepted.append(key)
        elif response.status_code == 202:
            self.waiting[key] = response.headers["location"]
        return response.status_code

    def yank(self):
        if not self.accepted or self.dice.random() < 0.6:
            return "skipped"
        self.maybe_yanked.add(key := self.dice.choice(self.accepted[-3:]))
        response = self.author.http.post(self.author.route(*key, "yank"), json={"reason": "Soak"})
        assert response.status_code in (200, 503), response.text
        self.yanked |= {key} if response.status_code == 200 else set()
        return response.status_code

    def read(self, key=None):
        if not (key := key or (self.accepted and self.dice.choice(self.accepted[-10:]))):
            return "skipped"
        response, body = self.author.http.get(self.author.route(*key)), self.sent[key]
        right = {410} if key in self.yanked else {200, 410} if key in self.maybe_yanked else {200}
        assert response.status_code in right | {503}, (key, response.text)
        if response.status_code == 503:
            return 503
        assert response.json()["manifest"] == body["manifest"]
        part = "bundle" if "bundle" in body else "archive"
        file = self.author.http.get(response.json()[f"{part}Url"])
        assert file.status_code == 503 or file.content == base64.b64decode(body[part]), file.text
        return file.status_code

    def reset(self):
        self.new_histories += 1
        response = self.author.http.post(f"/v1/marketplaces/{self.author.tag}/reset")
        assert response.status_code in (200, 503), response.text
        return response.status_code

    def pull(self, url=None):
        folder = self.clone.folder
        try:
            git(folder, "fetch", url or self.dice.choice(self.urls), "main")
        except AssertionError as error:
            if any(each in str(error) for each in OUTAGES):
                return 503
            raise
        # A host may be a second behind the other, but the two never part.
        if git(folder, "rev-list", "-1", "HEAD", "--not", "FETCH_HEAD") and git(
            folder, "rev-list", "-1", "FETCH_HEAD", "--not", "HEAD"
        ):
            assert self.new_histories > 0, "its history was rewritten"
            self.new_histories -= 1
        git(folder, "reset", "--hard", "FETCH_HEAD")
        served = self.clone.versions["review"]
        assert ("review", served) not in self.yanked, f"{served} is yanked, and served"
        return 200

    def refs(self):
        """As each host gives them, once all its tags are seen to be right."""
        listings = []
        for url in self.urls:
            shutil.rmtree(mirror := self.clone.folder.with_suffix(".all"), ignore_errors=True)
            git(mirror.parent, "-c", self.login, "clone", "--mirror", url, mirror)
            git(mirror, "fsck", "--strict")
            for tag in git(mirror, "tag").split():
                key = ("review", tag.partition("--v")[2])
                assert key not in self.yanked, f"{tag} is yanked, and tagged"
                if key in self.sent:
                    signed = git(mirror, "show", f"{tag}:signed/{self.author.tag}/review.json")
                    assert json.loads(signed)["manifest"] == self.sent[key]["manifest"]
            listings.append(git(mirror, "show-ref"))
        return listings

    def check(self):
        """With no fault under way."""
        for key, location in self.waiting.items():
            verdict = self.author.verdict(location)
            if verdict["status"] == "published":
                self.accepted.append(key)
            else:  # a visible failure, with the number still free
                assert verdict["result"]["error"] == "internal", verdict
                self.counts["publish failed later"] += 1
        for key in self.sent:  # what got no answer is there whole, or not at all
            if (
                key in self.accepted
                or self.author.http.get(self.author.route(*key)).status_code != 404
            ):
                assert self.read(key) == 200
        assert all(self.pull(url) == 200 for url in self.urls)
        git(self.clone.folder, "fsck", "--strict")
        return self.wrong
