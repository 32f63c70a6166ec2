from tests.support.author import answer, b64


def test_it_covers_the_manifest_and_the_style(author):
    body = author.with_manifest_signature(author.gadget() | {"style": b64(b"a{}")})
    for altered in (
        body | {"manifest": body["manifest"] | {"connect": ["https://evil.test"]}},
        body | {"style": b64(b"b{}")},
        body | {"style": ""},
        body | {"manifestSignature": {}},
        body | {"manifestSignature": body["signature"]},
    ):
        answer(author.send(altered), 400, "signature_invalid")
    author.publish(body)
    read = answer(author.http.get(author.route("timer", "1.0.0")))
    assert author.http.get(read["manifestSignatureUrl"]).json() == body["manifestSignature"]


def test_it_must_be_by_the_same_signer(author, stranger, sigstore):
    own, other = sigstore.signer(author.email), sigstore.signer(stranger.email)
    for first, second in [
        (author.sign, stranger.sign),
        (author.sign, own),
        (own, other),
        (own, author.sign),
    ]:
        body = author.with_manifest_signature(author.signed_by(first, author.gadget()), second)
        answer(author.send(body), 400, "signature_invalid")


def test_without_one_an_install_warns_or_fails_as_asked(ggui, author):
    author.publish(author.gadget())
    install = ("gadget", "install", f"{author.scope}/timer")
    assert "manifest is not signed" in ggui.fails(*install, "--require-signed-manifest")
    assert "only the bundle" in ggui(*install, "--strict").err


def test_deleting_a_key_leaves_its_versions_verifiable(ggui, author):
    author.publish(author.with_manifest_signature(author.gadget()))
    ggui("keys", "revoke", author.key_id)
    flags = ("--strict", "--require-signed-manifest")
    assert author.key_id in ggui("gadget", "install", f"{author.scope}/timer", *flags).out
