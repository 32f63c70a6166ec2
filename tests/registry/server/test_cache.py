import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from registry.models import Artifact, DailyDownloads
from tests.support.author import answer, http_client
from tests.support.programs import eventually

pytestmark = pytest.mark.live


def hits(admin):
    return float(re.search(r"cache_hits_total\S+ (\S+)", admin.http.get("/metrics").text)[1])


def test_a_repeated_read_comes_from_the_cache_and_is_still_counted(author, admin, anonymous):
    url = author.publish(author.gadget())["bundleUrl"]
    first, before = anonymous.get(url), hits(admin)
    again = anonymous.get(url)
    unchanged = anonymous.get(url, headers={"If-None-Match": first.headers["etag"]})
    assert (again.content, unchanged.status_code, unchanged.content) == (first.content, 304, b"")
    assert again.headers["x-request-id"] != first.headers["x-request-id"]
    assert hits(admin) == before + 2
    eventually(lambda: Artifact.objects.get(scope__name=author.scope).downloads == 2)
    anonymous.get(url)
    today = DailyDownloads.objects.filter(artifact__scope__name=author.scope)
    eventually(lambda: sum(row.count for row in today.all()) == 3)
    assert Artifact.objects.get(scope__name=author.scope).downloads == 3


def test_a_token_in_busy_use_fails_from_the_moment_it_is_revoked(author):
    author.publish(author.gadget())
    made = answer(author.http.post("/v1/tokens", json={"name": "fleet"}), 201)
    warm, revoked = threading.Barrier(5), threading.Event()

    def status_after_revoking(client):
        answer(client.get(author.route("timer", "1.0.0")))
        warm.wait(60)
        while not revoked.is_set():
            client.get(author.route("timer", "1.0.0"))
        return client.get(author.route("timer", "1.0.0")).status_code

    with ThreadPoolExecutor(4) as pool:
        clients = [http_client(author.url, made["token"]) for _ in range(4)]
        statuses = pool.map(status_after_revoking, clients)
        try:
            warm.wait(60)
            answer(author.http.delete(f"/v1/tokens/{made['id']}"))
        finally:
            revoked.set()
    assert list(statuses) == [401] * 4


def test_a_private_answer_is_never_kept(author, stranger, admin, anonymous):
    url = author.publish(author.gadget(visibility="private"))["bundleUrl"]
    paths = [
        url,
        author.route("timer"),
        author.route("timer", "1.0.0"),
        f"/search?tag={author.tag}",
    ]
    before = hits(admin)
    for path in paths * 2:
        own = author.http.get(path)
        assert own.status_code == 200 and stranger.http.get(path).text != own.text
    assert hits(admin) == before
    assert [anonymous.get(path).status_code for path in paths] == [401, 404, 404, 200]


def test_a_publish_renews_lists_at_once_and_keeps_other_versions(author, admin, anonymous):
    author.publish(author.gadget())
    eventually(lambda: "trial" in answer(anonymous.get(author.route("timer", "1.0.0"))))
    for path in (author.route("timer"), author.route("timer", "1.0.0")):
        answer(anonymous.get(path))
    author.publish(author.gadget(version="2.0.0"))
    before = hits(admin)
    assert len(answer(anonymous.get(author.route("timer")))["versions"]) == 2
    answer(anonymous.get(author.route("timer", "1.0.0")))
    assert hits(admin) == before + 1


def test_the_cache_keeps_within_its_size(new_registry):
    registry = new_registry(GGUI_READ_CACHE_MB="1", GGUI_METRICS_TOKEN="for-prometheus")
    registry.serve("web")
    client = registry.client()
    for n in range(150):
        answer(client.get("/search", params={"padding": f"{n:08000}"}))
    figures = registry.client("for-prometheus").get("/metrics").text
    assert 2**19 < float(re.search(r"cache_bytes\{\S+ (\S+)", figures)[1]) <= 2**20
    answer(registry.client("for-someone-else").get("/metrics"), 401, "unauthorized")
