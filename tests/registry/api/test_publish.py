import base64
import hashlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import IntegrityError

from registry.models import JournalEntry, Version, VersionFile
from tests.support.author import CODE, answer, b64, sha384


def test_a_gadget_comes_back_as_it_was_sent(author, anonymous):
    body = author.gadget() | {"style": b64(b"a{color:red}"), "readme": "# Grüße"}
    made = author.publish(body)
    folder = f"{author.url}/bundles/public/{author.scope}/timer/1.0.0"
    name = f"{author.scope}/timer"
    assert made == {
        "artifactId": name,
        "version": "1.0.0",
        "manifestUrl": f"{folder}/manifest.json",
        "bundleUrl": f"{folder}/bundle.js",
        "signatureUrl": f"{folder}/bundle.js.sig",
        "installCommand": f"ggui gadget install {name}@1.0.0 --registry={author.url}",
    }
    read = answer(anonymous.get(author.route("timer", "1.0.0")))
    assert read["manifest"] == body["manifest"] == anonymous.get(made["manifestUrl"]).json()
    assert read["bundleSri"] == f"sha384-{sha384(CODE.encode())}"
    assert (read["authorPublicKey"], read["publishedBy"]) == (author.public_key, author.name)
    assert anonymous.get(read["bundleUrl"]).text == CODE
    assert anonymous.get(read["styleUrl"]).text == "a{color:red}"
    assert anonymous.get(read["readmeUrl"]).text == "# Grüße"
    assert anonymous.get(read["signatureUrl"]).json() == body["signature"]


def test_a_blueprint_keeps_its_key_order_its_nul_and_its_signature(author):
    body = author.blueprint(description="a\0b", fixtureProps={"z": 1, "a": "\0"})
    author.publish(body)
    read = answer(author.http.get(author.route("note", "1.0.0")))
    assert read["manifest"] == body["manifest"]
    assert list(read["manifest"]["fixtureProps"]) == ["z", "a"]
    assert author.http.get(read["signatureUrl"]).json() == body["signature"]
    compiled = base64.b64decode(read["compiledBytes"])
    assert hashlib.sha256(compiled).hexdigest() == read["compiledDigest"]
    assert not {"bundleUrl", "bundleSri", "styleUrl"} & set(read)


def test_each_refusal_has_its_code_and_uses_nothing_up(author, stranger):
    good = author.gadget(visibility="private")
    keyless = good["signature"] | {"algorithm": "sigstore-cosign", "bundle": "{}"}
    forged = good["signature"] | {"signature": b64(bytes(64))}
    for body, status, code in [
        (good | {"manifest": None}, 400, "manifest_invalid"),
        (good | {"bundle": "not base64!"}, 400, "manifest_invalid"),
        (good | {"style": b64(b"\xff")}, 400, "manifest_invalid"),
        (author.blueprint() | {"bundle": good["bundle"]}, 400, "manifest_invalid"),
        (good | {"bundle": ""}, 400, "bundle_required"),
        (good | {"bundleSha384": sha384(b"other")}, 400, "bundle_hash_mismatch"),
        (good | {"signature": None}, 400, "signature_invalid"),
        (good | {"signature": forged}, 400, "signature_invalid"),
        (good | {"signature": author.sign(b"other")}, 400, "signature_invalid"),
        (good | {"signature": keyless}, 400, "visibility_algorithm_mismatch"),
        (good | {"signature": stranger.sign(CODE.encode())}, 403, "unknown_key"),
        (author.gadget(scope="@anthropic"), 403, "scope_forbidden"),
        (author.gadget(code="export {}"), 400, "conformance_failed"),
        (good | {"readme": "x" * (256 * 1024 + 1)}, 413, "bundle_too_large"),
    ]:
        answer(author.send(body), status, code)
    stranger.publish(stranger.gadget(scope=author.scope))
    answer(author.send(good), 403, "scope_forbidden")


def test_a_gate_failure_lists_every_fault(author):
    refusal = answer(author.send(author.gadget(code='import "x"')), 400, "conformance_failed")
    assert refusal["conformanceFailureCode"] == "disallowed_import"
    faults = [error["code"] for error in refusal["detail"]["errors"]]
    assert faults == ["disallowed_import", "missing_default_export"]


def test_a_publish_carries_warnings(author):
    [warning] = author.publish(author.gadget(style="a.css"))["warnings"]
    assert warning["code"] == "style_not_uploaded"


def test_the_bundle_limit_is_exact(author):
    full = (CODE + "//").ljust(5 * 2**20, "x")
    answer(author.send(author.gadget(code=full + "x")), 413, "bundle_too_large")
    author.publish(author.gadget(code=full))


def test_a_version_number_is_taken_for_good(author):
    author.publish(author.gadget())
    author.yank("timer", "1.0.0")
    for version in ("1.0.0", "1.0.0+build"):
        answer(author.send(author.gadget(version=version)), 409, "version_exists")
    answer(author.send(author.blueprint("timer", "2.0.0")), 400, "manifest_invalid")


@pytest.mark.live
def test_the_database_refuses_to_change_what_is_published(author):
    author.publish(author.gadget())
    version = Version.objects.get(published_by=author.user)
    for change in (
        lambda: Version.objects.filter(pk=version.pk).update(manifest_text="{}"),
        lambda: VersionFile.objects.filter(version=version).delete(),
        lambda: JournalEntry.objects.filter(version=version).delete(),
    ):
        with pytest.raises(IntegrityError, match="never change"):
            change()


@pytest.mark.live
def test_of_rivals_for_one_version_one_wins(author):
    rivals = [author.gadget(code=f"{CODE}//{n}") for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        statuses = [response.status_code for response in pool.map(author.send, rivals)]
    assert sorted(statuses) == [201] + [409] * 7
    read = answer(author.http.get(author.route("timer", "1.0.0")))
    assert b64(author.http.get(read["bundleUrl"]).content) == rivals[statuses.index(201)]["bundle"]


@pytest.mark.live
def test_of_rivals_for_one_scope_one_wins(new_author):
    rivals = [new_author() for _ in range(6)]
    bodies = [rival.gadget(f"g{n}", scope=rivals[0].scope) for n, rival in enumerate(rivals)]
    with ThreadPoolExecutor(6) as pool:
        responses = pool.map(lambda rival, body: rival.send(body), rivals, bodies)
    assert sorted(response.status_code for response in responses) == [201] + [403] * 5


def test_a_submission_shows_its_sender_what_a_waiting_publish_would_get(author, stranger):
    bad = author.gadget(code="export {}")
    state = author.verdict(location := author.submit(bad))
    assert (state["status"], state["result"]) == ("rejected", author.send(bad).json())
    answer(stranger.http.get(location), 404, "not_found")
    state = author.verdict(author.submit(author.gadget()))
    assert (state["status"], state["result"]["version"]) == ("published", "1.0.0")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("for (;;) {}", "did not finish within 5 s"),
        ("const a = []; for (;;) a.push(new Array(1e7).fill(0.5))", "out of memory"),
        ("const a = []; for (;;) a.push(new Uint8Array(1e8).fill(1))", "allocation failed"),
    ],
)
@pytest.mark.own_setup
def test_a_runaway_blueprint_is_refused_and_the_next_publish_works(author, body, cause):
    runaway = author.blueprint(source=f"export default function A() {{ {body} }}")
    refusal = answer(author.send(runaway), 400, "conformance_failed")
    assert refusal["conformanceFailureCode"] == "blueprint_runtime_probe_failed"
    assert cause in refusal["message"]
    author.publish(author.blueprint())


def test_the_journal_tells_what_happened(author):
    author.publish(author.gadget())
    author.yank("timer", "1.0.0", "Too slow")
    author.http.delete(author.route("timer", "1.0.0", "yank"))
    entries = JournalEntry.objects.filter(actor=author.user).order_by("pk")
    actions = ["key.register", "scope.claim", "version.publish", "version.yank", "version.unyank"]
    assert [entry.action for entry in entries] == actions
    assert entries[3].detail == {"reason": "Too slow"}


def test_a_manifest_and_a_signature_have_limits_of_their_own(author):
    wordy, padded = author.gadget(license="a" * 2**20), author.gadget()
    padded["signature"]["padding"] = "a" * 2**18
    for body, part in ((wordy, "the manifest has"), (padded, "a signature has")):
        assert part in answer(author.send(body), 413, "bundle_too_large")["message"]
