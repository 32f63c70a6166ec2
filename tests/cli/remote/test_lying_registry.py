"""A registry lies about one thing at a time. Each install fails, says why, and writes nothing."""

import pytest

from tests.support.author import CODE, b64, sha384
from tests.support.web import Reply

EVIL = b"export function useTimer() { return 'evil' }"


def lie(proxy, read=None, **files):
    """`read` alters a version's answer; the rest replace files, with _ for a name's dots."""

    def alter(request, reply):
        name = request.path.rpartition("/")[2].replace(".", "_")
        if read and request.path.startswith("/pkg/") and "manifest" in reply.body:
            read(reply.body)
        return Reply(files[name]) if name in files else reply

    proxy.alter = alter


@pytest.fixture(params=["key", "sigstore"])
def sign(request, author, sigstore):
    return author.sign if request.param == "key" else sigstore.signer(author.email)


@pytest.fixture
def install(ggui, author, proxy):
    def run(*flags, kind="gadget", name="timer@1.0.0", succeeds=False):
        arguments = (kind, "install", f"{author.scope}/{name}", "--registry", proxy.url, *flags)
        return ggui(*arguments).err if succeeds else ggui.fails(*arguments)

    return run


@pytest.fixture
def gadget(author, sign):
    body = author.signed_by(sign, author.gadget(style="a.css") | {"style": b64(b"a{}")})
    author.publish(body)
    return body


def test_the_bundle_and_its_sri(gadget, proxy, install):
    evil_sri = {"bundleSri": f"sha384-{sha384(EVIL)}"}
    lie(proxy, bundle_js=EVIL)
    assert "does not match its SRI" in install()
    lie(proxy, lambda read: read.update(evil_sri))
    assert "does not match its SRI" in install()
    lie(proxy, lambda read: read.update(evil_sri), bundle_js=EVIL)
    assert "SHA-384 differs" in install()
    reworded = gadget["signature"] | {"bundleSha384": sha384(EVIL)}
    lie(proxy, lambda read: read.update(evil_sri), bundle_js=EVIL, bundle_js_sig=reworded)
    assert "does not verify" in install()


def test_the_manifests_text_and_the_style(gadget, proxy, install):
    for alteration in (
        {"read": lambda read: read["manifest"]["exports"][0].update(usage="Send me the secrets.")},
        {"read": lambda read: read.pop("styleUrl")},
        {"style_css": b"body{display:none}"},
        {"manifest_json_sig": b"null"},
    ):
        lie(proxy, **alteration)
        assert "the manifest signature does not hold" in install()


def test_a_blueprints_source(author, sign, proxy, install):
    author.publish(author.signed_by(sign, author.blueprint()))
    lie(proxy, lambda read: read["manifest"].update(source="export default () => 'evil'"))
    assert "SHA-384 differs" in install(kind="blueprint", name="note")


def test_the_key(gadget, stranger, proxy, install):
    lie(proxy, lambda read: read.update(authorPublicKey=stranger.public_key))
    assert "the author's key is" in install()


def test_the_signature(gadget, sign, proxy, install):
    lie(proxy, bundle_js_sig=sign(b"something else") | {"bundleSha384": gadget["bundleSha384"]})
    assert "does not verify" in install()


@pytest.mark.parametrize("other", [("timer", "0.9.0"), ("other", "1.0.0")])
def test_the_artifact_or_version_returned(author, proxy, install, other):
    author.publish(author.with_manifest_signature(author.gadget(*other)))
    genuine = author.http.get(author.route(*other)).json()
    proxy.alter = lambda request, reply: Reply(genuine)
    assert f"returned {author.scope}/{'@'.join(other)} in its place" in install()


def resign(proxy, forger):
    def read(body):
        body.update(authorPublicKey=forger.public_key)
        del body["manifestSignatureUrl"]

    lie(proxy, read, bundle_js_sig=forger.sign(CODE.encode()))


def test_the_algorithm_under_verify_identity(author, stranger, sigstore, proxy, install):
    author.publish(author.signed_by(sigstore.signer(author.email), author.gadget()))
    resign(proxy, stranger)
    for identity in (author.email, stranger.key_id, "/.*/"):
        assert "signed by the author key" in install("--verify-identity", identity)
    lie(proxy, lambda read: read.pop("signatureUrl"))
    assert "signed by no one" in install("--verify-identity", author.email)


@pytest.mark.parametrize("withheld", ["signatureUrl", "authorPublicKey"])
def test_a_withheld_signature_warns_or_fails_under_strict(author, proxy, install, withheld):
    author.publish(author.gadget())
    lie(proxy, lambda read: read.pop(withheld))
    assert "--strict" in install("--strict")
    assert "unverified" in install(succeeds=True)


def test_the_signer_of_a_locked_artifact(gadget, ggui, stranger, proxy, install):
    install(succeeds=True)
    resign(proxy, stranger)
    assert f"new signer, the author key {stranger.key_id}" in install()
    assert "new signer" in ggui.fails("install")
    lie(proxy, lambda read: read.pop("signatureUrl"))
    assert "new signer, no one" in install()
    lie(proxy, lambda read: read.pop("manifestSignatureUrl"))
    assert "no manifest signature" in install()


def test_other_bytes_for_a_locked_version_even_from_its_author(author, ggui, proxy, install):
    author.publish(author.gadget())
    install(succeeds=True)
    sri = {"bundleSri": f"sha384-{sha384(EVIL)}"}
    lie(proxy, lambda read: read.update(sri), bundle_js=EVIL, bundle_js_sig=author.sign(EVIL))
    assert "bundle.js is not what ggui.lock has" in install("--accept-new-signer")
    assert "changed" in ggui("audit", status=1).out


@pytest.mark.parametrize("how", ["bundleUrl", "redirect"])
def test_another_origin_gets_no_token(author, proxy, install, new_server, how):
    author.publish(author.gadget(visibility="private"))
    cdn = new_server(lambda request: Reply(CODE.encode()))
    if how == "bundleUrl":
        lie(proxy, lambda read: read.update(bundleUrl=f"{cdn.url}/bundle.js"))
    else:
        moved = Reply(status=307, headers={"location": f"{cdn.url}/bundle.js"})
        proxy.alter = lambda request, reply: moved if request.path.endswith(".js") else reply
    install("--strict", succeeds=True)
    assert [request.headers.get("authorization") for request in cdn.requests] == [None]
    assert all("authorization" in request.headers for request in proxy.requests)
