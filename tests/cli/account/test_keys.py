import stat

from nacl.signing import SigningKey

from tests.support.author import answer, b64


def test_register_list_and_revoke(ggui, author):
    ggui("keys", "register", "--scope", author.scope, "--label", "Laptop")
    folder = ggui.home / ".ggui/keys" / author.scope
    private, public = (folder / "private.key").read_bytes(), (folder / "public.key").read_bytes()
    assert bytes(SigningKey(private).verify_key) == public
    assert stat.S_IMODE((folder / "private.key").stat().st_mode) == 0o600
    [key] = ggui("keys", "list", "--json").json["keys"]
    assert (key["publicKeyBase64"], key["label"]) == (b64(public), "Laptop")
    assert key["keyId"] in ggui("keys", "list").out
    ggui("keys", "revoke", key["keyId"])
    assert "you have no key -hyphen_first" in ggui.fails("keys", "revoke", "-hyphen_first")

    gadget = ggui.create("gadget", f"{author.scope}/map")
    assert "has been revoked" in ggui.fails("gadget", "publish", cwd=gadget)


def test_a_key_file_is_registered_on_first_use(ggui, author):
    folder, key_file = ggui.create("gadget", f"{author.scope}/map"), ggui.home / "ci.key"
    key_file.write_bytes(b"short")
    assert "32 raw bytes" in ggui.fails("gadget", "publish", "--key", key_file, cwd=folder)
    key_file.write_bytes(bytes(author.key))
    ggui("gadget", "publish", "--key", key_file, cwd=folder)
    read = answer(author.http.get(author.route("map", "0.0.1")))
    assert read["authorPublicKey"] == author.public_key
