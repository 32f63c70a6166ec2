import hashlib
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from registry.models import Artifact, DailyDownloads
from tests.support.author import CODE, answer, http_client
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


def test_a_private_answer_is_kept_for_its_scope_alone(author, stranger, admin, anonymous):
    url = author.publish(author.gadget(visibility="private"))["bundleUrl"]
    paths = [
        url,
        author.route("timer"),
        author.route("timer", "1.0.0"),
        f"/search?tag={author.tag}",
    ]
    eventually(lambda: "trial" in answer(author.http.get(paths[2])))
    other_token = author.limited(access="read")
    for path in paths:
        own, before = author.http.get(path), hits(admin)
        assert other_token.get(path).text == own.text and hits(admin) == before + 1
        assert own.status_code == 200 and stranger.http.get(path).text != own.text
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


@pytest.mark.own_setup
def test_the_cache_keeps_within_its_size(new_registry):
    registry = new_registry(GGUI_READ_CACHE_MB="1", GGUI_METRICS_TOKEN="for-prometheus")
    registry.serve("web")
    client = registry.client()
    for n in range(150):
        answer(client.get("/search", params={"padding": f"{n:08000}"}))
    figures = registry.client("for-prometheus").get("/metrics").text
    assert 2**19 < float(re.search(r"cache_bytes\{\S+ (\S+)", figures)[1]) <= 2**20
    answer(registry.client("for-someone-else").get("/metrics"), 401, "unauthorized")


def test_text_is_compressed_for_those_who_take_it(author, anonymous):
    code = CODE + "// Some words.\n" * 1000
    url = author.publish(author.gadget(code=code))["bundleUrl"]
    packed, plain = (
        anonymous.get(url, headers={"Accept-Encoding": e}) for e in ("gzip", "gzip;q=0")
    )
    assert packed.text == plain.text == code and "content-encoding" not in plain.headers
    assert packed.num_bytes_downloaded == int(packed.headers["content-length"]) < len(code) / 10
    assert packed.headers["vary"] == plain.headers["vary"] == "Accept-Encoding"
    assert (
        plain.headers["etag"]
        == f'"{hashlib.sha256(code.encode()).hexdigest()}"'
        != packed.headers["etag"]
    )
    author.yank("timer", "1.0.0")  # so that the first of these is a miss
    for known in (packed, plain):
        unchanged = anonymous.get(url, headers={"If-None-Match": known.headers["etag"]})
        assert (unchanged.status_code, unchanged.headers["etag"]) == (304, packed.headers["etag"])


def test_a_token_that_only_the_cache_sees_counts_as_used(author):
    author.publish(author.folder())
    author.http.get(route := author.route("review", "1.0.0"))
    client = author.limited(access="read")
    author.http.get(route), client.get(route)
    eventually(lambda: "lastUsedAt" in answer(author.http.get("/v1/tokens"))["tokens"][-1])


def test_gits_first_try_is_refused_from_the_cache_until_it_may_be_let_in(author, admin, anonymous):
    refs = f"/m/{author.tag}.git/info/refs?service=git-upload-pack"
    anonymous.get(refs)
    before, refused = hits(admin), anonymous.get(refs)
    assert refused.status_code == 401 and refused.headers["www-authenticate"].startswith("Basic")
    assert hits(admin) == before + 1
    author.marketplace()
    assert anonymous.get(refs).status_code == 200


def test_changes_that_concern_others_leave_the_answers_in_the_cache(author, new_author, admin):
    other, guest = new_author(), new_author()
    author.publish(author.folder(visibility="private"))
    archive = answer(author.http.get(author.route("review", "1.0.0")))["archiveUrl"]
    author.marketplace("review", private=True)
    other.publish(other.folder())
    other.marketplace("review")
    paths = [author.route("review"), author.route("review", "1.0.0"), archive]
    paths.append(f"/m/{author.tag}/marketplace.json")
    for path in paths:
        author.http.get(path)
    author.limited(access="read")
    other.publish(other.folder(version="2.0.0"))
    other.yank("review", "1.0.0")
    other.add_member(guest, "reader")
    answer(other.http.delete(f"/v1/marketplaces/{other.tag}"))
    before = hits(admin)
    assert [author.http.get(path).status_code for path in paths] == [200] * len(paths)
    assert hits(admin) == before + len(paths)
