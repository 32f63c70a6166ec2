import re

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from tests.support.author import CODE, answer


def test_versions_are_listed_highest_first(author, anonymous):
    order = ["1.0." + "9" * 30, "1.0.10", "1.0.9+b.1", "1.0.9-rc.10", "1.0.9-rc.2"]
    for version in sorted(order):
        author.publish(author.gadget(version=version))
    rows = answer(anonymous.get(f"/pkg/{author.scope[1:]}/timer"))["versions"]
    assert [row["version"] for row in rows] == order
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", rows[0].pop("publishedAt"))
    assert rows[0] == {
        "version": order[0],
        "yanked": False,
        "kind": "gadget",
        "visibility": "public",
    }
    answer(anonymous.get(author.route("timer", "1.0.9%2Bb.1")))
    answer(anonymous.get(author.route("timer", "1.0.9")), 404, "not_found")


def test_a_private_version_answers_exactly_as_a_missing_one(author, stranger, anonymous):
    url = author.publish(author.gadget(visibility="private"))["bundleUrl"]
    paths = [author.route("timer"), author.route("timer", "1.0.0")]
    for client in (anonymous, stranger.http):
        for path in (*paths, url, url.replace("/private/", "/public/")):
            hidden, missing = client.get(path), client.get(path.replace("timer", "other"))
            assert hidden.status_code == (401 if client is anonymous and path == url else 404)
            assert (hidden.status_code, hidden.text) == (missing.status_code, missing.text)
    answer(author.http.get(url.replace("/private/", "/public/")), 404, "not_found")


def test_outsiders_see_only_the_public_versions(author, anonymous):
    author.publish(author.gadget())
    author.publish(author.gadget(version="2.0.0", visibility="private"))
    assert len(answer(anonymous.get(author.route("timer")))["versions"]) == 1
    assert len(answer(author.http.get(author.route("timer")))["versions"]) == 2


@pytest.mark.parametrize(("visibility", "origin"), [("public", "*"), ("private", None)])
def test_file_headers(author, visibility, origin):
    url = author.publish(author.gadget(visibility=visibility))["bundleUrl"]
    response = author.http.get(url)
    assert response.text == CODE
    assert response.headers["content-type"] == "text/javascript; charset=utf-8"
    assert response.headers["cache-control"] == f"{visibility}, max-age=31536000, immutable"
    assert response.headers.get("access-control-allow-origin") == origin
    head = author.http.head(url)
    assert (head.content, head.headers["content-length"]) == (b"", str(len(CODE)))
    answer(author.http.get(url.replace("bundle.js", "style.css")), 404, "not_found")


def test_an_answer_to_a_token_is_not_for_shared_caches(author, anonymous):
    author.publish(author.gadget())
    assert "private" in author.http.get(author.route("timer")).headers["cache-control"]
    assert "Authorization" in anonymous.get(author.route("timer")).headers["vary"]


def test_an_etag_holds_until_something_changes(author):
    author.publish(author.gadget())
    known = {"If-None-Match": author.http.get(author.route("timer")).headers["etag"]}
    unchanged = author.http.get(author.route("timer"), headers=known)
    assert unchanged.status_code == 304 and unchanged.headers["access-control-allow-origin"] == "*"
    assert unchanged.headers["access-control-expose-headers"] == "ETag"
    author.yank("timer", "1.0.0")
    assert answer(author.http.get(author.route("timer"), headers=known))["versions"][0]["yanked"]


def test_queries_do_not_grow_with_the_rows(author):
    def count():
        with CaptureQueriesContext(connection) as queries:
            for path in (author.route("timer"), f"/search?tag={author.tag}"):
                assert Client().get(path).status_code == 200
        return len(queries)

    author.publish(author.gadget())
    few = count()
    for n in range(3):
        author.publish(author.gadget(version=f"2.0.{n}"))
        author.publish(author.gadget(f"more-{n}"))
    assert count() == few > 0
