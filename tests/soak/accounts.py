"""One account at work, which notes all that the registry has promised it."""

import base64
import random
import time
from collections import Counter

import httpx

from tests.support.author import CODE
from tests.support.repositories import Clone, git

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
    def __init__(self, author, folder, seed):
        self.author, self.dice = author, random.Random(seed)
        self.counts, self.wrong = Counter(), []
        self.sent, self.accepted, self.waiting = {}, [], {}  # by name and version
        self.yanked, self.maybe_yanked = set(), set()
        author.publish_by_polling(author.folder(visibility="private"))
        # With a password, git takes a server that dies after its challenge for a refusal.
        login = f"http.extraHeader=Authorization: Bearer {author.token}"
        self.clone = Clone(
            author.marketplace("review", private=True), folder / author.tag, "-c", login
        )
        git(self.clone.folder, "config", *login.split("="))

    def work(self, done):
        while not done.is_set():
            step = self.dice.choice([self.publish, self.yank, self.read, self.read, self.pull])
            try:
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
            body = author.folder(version=version, visibility="private", files={"a.md": version})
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

    def pull(self):
        try:
            served = self.clone.pull().versions["review"]
        except AssertionError as error:
            if any(each in str(error) for each in OUTAGES):
                return 503
            raise
        assert ("review", served) not in self.yanked, f"{served} is yanked, and served"
        return 200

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
        assert self.pull() == 200
        git(self.clone.folder, "fsck", "--strict")
        return self.wrong
