"""Real processes are killed and services fail, and no publish is lost or half made."""

import base64
import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil
import pytest

from registry.models import Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw
from tests.support.author import CODE, answer, http_client
from tests.support.programs import eventually, free_port

PUBLISHES_A_FAULT = 70


class Storm:
    """Publishes on four threads, and notes each answer."""

    def __init__(self, author):
        self.author, self.bodies, self.answers = author, {}, {}
        self._numbers, self._pool = itertools.count(), ThreadPoolExecutor(4)

    def suffer(self, fault):
        """The fault strikes while a batch of publishes is a third done."""
        before = len(self.answers)
        numbers = itertools.islice(self._numbers, PUBLISHES_A_FAULT)
        futures = [self._pool.submit(self._publish, number) for number in numbers]
        eventually(lambda: len(self.answers) > before + PUBLISHES_A_FAULT / 3)
        fault()
        for future in futures:
            future.result()

    def _publish(self, number):
        body = self.bodies[number] = self.author.gadget(f"g{number}", code=f"{CODE}// {number}")
        self.answers[number] = None
        try:
            prefer = {"Prefer": "respond-async"} if number % 10 else {}
            self.answers[number] = self.author.send(body, **prefer)
        except httpx.TransportError:
            time.sleep(0.3)


def kill(processes):
    for process in [each for parent in processes for each in (parent, *parent.children(True))]:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def is_ready(author):
    with suppress(httpx.TransportError):
        return author.http.get("/readyz").status_code == 200


def assert_outage(response):
    answer(response, 503, "unavailable")
    assert int(response.headers["retry-after"]) > 0


def test_no_publish_is_lost_or_half_made(own_postgres, new_registry, on_services):
    postgres = own_postgres if on_services else None
    registry = new_registry(postgres, GGUI_PUBLISH_WAIT_SECONDS="2")
    registry.serve()
    author = registry.new_author()
    author.publish_by_polling(author.gadget("first"))

    def kill_everything():
        kill([psutil.Process(registry.processes[-1].pid)])
        registry.processes.pop().wait()
        registry.serve()

    def restart_redis_empty():
        registry.redis.stop()
        answer(author.http.get(author.route("first")))
        eventually(lambda: not author.http.get("/readyz").json()["checks"]["broker"])
        registry.redis.start()

    def restart_postgres():
        postgres.stop()
        assert_outage(author.http.get(author.route("first")))
        postgres.start()

    storm = Storm(author)
    for fault in (
        lambda: kill(registry.children("worker")),
        lambda: kill(registry.children("web")),
        *((restart_redis_empty, restart_postgres) if postgres else ()),
        kill_everything,
    ):
        storm.suffer(fault)
        eventually(lambda: is_ready(author))

    told_published = set()
    for number, response in storm.answers.items():
        assert response is None or response.status_code in (201, 202, 503), response.text
        if response is not None and response.status_code == 202:
            assert author.verdict(response.headers["location"])["status"] == "published"
        if response is not None and response.status_code != 503:
            told_published.add(number)
    assert len(told_published) > len(storm.answers) / 2
    for number, body in storm.bodies.items():
        if number not in told_published:  # it may have got in all the same
            if (again := author.send(body, Prefer="respond-async")).status_code == 202:
                author.verdict(again.headers["location"])
            assert again.status_code in (202, 409), again.text
        read = answer(author.http.get(author.route(f"g{number}", "1.0.0")))
        assert author.http.get(read["bundleUrl"]).content == base64.b64decode(body["bundle"])
    assert f"Versions checked: {len(storm.bodies) + 1}. No faults" in registry.manage("fsck").stdout


def test_failing_or_full_storage_is_an_outage_that_loses_nothing(new_registry):
    registry = new_registry(PYTHONDONTWRITEBYTECODE="1")  # the limit below would cut .pyc short
    registry.serve()
    author = registry.new_author()
    bundle_url = author.publish(author.gadget("first"))["bundleUrl"]
    blobs, aside = registry.data / "blobs", registry.data / "aside"
    blobs.rename(aside), blobs.write_text("not a folder")
    assert_outage(author.send(author.gadget()))
    assert_outage(author.http.get(bundle_url))
    answer(author.http.get(author.route("first", "1.0.0")))
    assert answer(author.http.get("/readyz"), 503)["checks"]["storage"] is False
    blobs.unlink(), aside.rename(blobs)

    # A limit on the size of files fails a write part of the way through, as a full disk does.
    web = registry.children("web")[0].children()[-1]
    web.rlimit(psutil.RLIMIT_FSIZE, (200_000, psutil.RLIM_INFINITY))
    bodies = [author.gadget(f"g{n}", code=CODE + " " * n) for n in (300_000, 2_000_000)]
    for body in bodies:
        assert_outage(author.send(body))
    web.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))
    assert not list(blobs.rglob(".partial-*"))
    for body in bodies:
        author.publish(body)
    assert "Versions checked: 3. No faults" in registry.manage("fsck").stdout


@pytest.fixture
def second_web(registry):
    process = registry.serve("web", port=(port := free_port()))
    yield f"http://127.0.0.1:{port}"
    registry.processes.remove(process)
    process.terminate(), process.wait()


@pytest.mark.live
def test_withdrawals_reach_every_web_process_under_load(registry, second_web, author, admin):
    author.publish(author.gadget("yanked"))
    bundle = httpx.URL(author.publish(author.gadget("harmful"))["bundleUrl"]).path
    made = answer(author.http.post("/v1/tokens", json={"name": "leaked"}), 201)
    reads = [
        (http_client(url, token), path, then)
        for url in (registry.url, second_web)
        for token, path, then in (
            (None, author.route("yanked", "1.0.0"), 410),
            (None, bundle, 410),
            (made["token"], author.route("harmful", "1.0.0"), 401),
        )
    ]
    promised_by, warm = [], threading.Barrier(len(reads) + 1)

    def keep_reading(client, path, then):
        assert [client.get(path).status_code for _ in range(3)] == [200] * 3
        warm.wait(30)
        while not promised_by or time.monotonic() < promised_by[0]:
            client.get(path)
        assert client.get(path).status_code == then

    with ThreadPoolExecutor(len(reads)) as pool:
        readers = [pool.submit(keep_reading, *read) for read in reads]
        try:
            warm.wait(30)
            author.yank("yanked", "1.0.0")
            harmful = Version.objects.get(artifact__name="harmful", published_by=author.user)
            withdraw(harmful, WithdrawalKind.QUARANTINE, "Harmful", admin.user)
            answer(author.http.delete(f"/v1/tokens/{made['id']}"))
        finally:
            promised_by.append(time.monotonic() + 1)
    for reader in readers:
        reader.result()
