from urllib.parse import quote

import pytest
from nacl.signing import SigningKey

from tests.support.author import answer, b64


def register(author, key, **more):
    return author.http.post("/author-keys", json={"publicKeyBase64": key, **more})


def test_register_list_and_remove(author, stranger):
    made = answer(register(author, author.public_key, label="Laptop"), 201)
    assert (made["subject"], made["label"]) == (author.name, "Laptop")
    assert answer(register(author, author.public_key), 200) == made
    assert answer(author.http.get("/author-keys")) == {"subject": author.name, "keys": [made]}
    route = f"/author-keys/{made['keyId']}"
    outcomes = [answer(who.http.delete(route))["deleted"] for who in (stranger, author, author)]
    assert outcomes == [False, True, False]
    assert answer(author.http.get("/author-keys"))["keys"] == []
    answer(register(author, author.public_key), 201)


def test_a_removed_key_signs_nothing_new_but_stays_on_its_versions(author):
    author.publish(author.gadget())
    author.http.delete(f"/author-keys/{author.key_id}")
    answer(author.send(author.gadget(version="1.0.1")), 403, "unknown_key")
    read = answer(author.http.get(author.route("timer", "1.0.0")))
    assert read["authorPublicKey"] == author.public_key


def test_an_id_may_be_spelt_in_standard_base64(author):
    author.key = SigningKey(bytes(range(2, 34)))
    author.public_key = b64(bytes(author.key.verify_key))
    standard = author.key_id.replace("-", "+")
    assert standard != author.key_id
    body = author.gadget()
    body["signature"]["publicKeyId"] = standard
    author.publish(body)
    assert answer(author.http.delete(f"/author-keys/{quote(standard)}"))["deleted"]


@pytest.mark.parametrize(
    ("key", "more"),
    [(b64(b"short"), {}), ("é", {}), (None, {}), (b64(bytes(32)), {"label": "x" * 101})],
)
def test_a_bad_request_is_refused(author, key, more):
    answer(register(author, key, **more), 400, "invalid_request")
