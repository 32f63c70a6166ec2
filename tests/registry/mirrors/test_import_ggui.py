import base64
import json
from urllib.parse import quote

from accounts.models import User
from tests.support.author import CODE, answer
from tests.support.repositories import write
from tests.support.visitor import text_of

TIME = "2025-03-04T05:06:07.089Z"


def records(author, body, publisher, **more):
    """The files that ggui's server keeps for one version."""
    manifest = body["manifest"]
    name, number = f"{manifest['scope']}/{manifest['name']}", manifest["version"]
    record = {
        "artifactId": name,
        "version": number,
        "manifest": manifest,
        "authorPublicKey": author.public_key,
        "publishedAt": TIME,
        "publishedBy": publisher,
        **more,
    }
    if "bundle" in body:
        bundle = f"bundles/{manifest['visibility']}/{name}/{number}/bundle.js"
        files = {
            bundle: base64.b64decode(body["bundle"]).decode(),
            f"{bundle}.sig": body["signature"],
        }
        record["bundleSri"] = f"sha384-{body['bundleSha384']}"
    else:
        files = {"state/compiled-blobs/abc.json": {"manifestSig": json.dumps(body["signature"])}}
        record["compiledDigest"] = "abc"
    return files | {f"state/versions/{quote(name, safe='')}__{number}.json": record}


def test_a_folder_is_taken_over_and_can_be_again(registry, author, ggui, visit, tmp_path):
    newcomer, owner = f"new-{author.tag}", author.name
    forged = author.gadget("forged") | {"signature": author.sign(b"other")}
    write(
        tmp_path,
        {
            f"state/scope-owners/{quote(author.scope)}.json": {
                "scope": author.scope,
                "ownerSubject": owner,
                "verification": "verified",
                "verifiedDomain": "example.test",
            },
            "state/author-keys/a.json": {"subject": newcomer, "publicKeyBase64": author.public_key},
            **records(author, author.gadget(visibility="private"), newcomer),
            **records(author, author.gadget(version="0.9.0"), owner, yanked=True),
            **records(author, author.gadget("lax", code=f'export * from "x";{CODE}'), owner),
            **records(author, forged, owner),
            **records(author, author.blueprint(version="0.9.0"), owner),
            **records(author, author.blueprint(), owner),
        },
    )
    first, second = (registry.manage("import_ggui", tmp_path) for _ in range(2))
    assert (
        first.returncode == 1
        and "forged__1.0.0: FAILED: the signature is for other content" in first.stdout
    )
    assert second.stdout.count("already here") == 7

    read = answer(author.http.get(author.route("timer", "1.0.0")))
    assert (read["publishedAt"], read["publishedBy"], read["verifiedDomain"]) == (
        TIME,
        newcomer,
        "example.test",
    )
    user = User.objects.get(username=newcomer)
    assert not user.has_usable_password() and user.author_keys.get().key_id == author.key_id
    for kind, name in (("gadget", "timer"), ("blueprint", "note")):
        ggui(kind, "install", f"{author.scope}/{name}", "--strict")
    assert "no signature" in ggui.fails(
        "blueprint", "install", f"{author.scope}/note@0.9.0", "--strict"
    )
    assert "Unsigned" in text_of(visit().get(f"/{author.scope}/note/0.9.0"))
    answer(author.http.get(author.route("timer", "0.9.0")), 410)
    assert "gate" in answer(author.http.get(author.route("lax", "1.0.0")), 410)["yankReason"]
    assert author.http.get(f"/bundles/public/{author.scope}/lax/1.0.0/bundle.js").status_code == 200


def test_someone_elses_scope_is_left_alone(registry, author, stranger, tmp_path):
    stranger.publish(stranger.gadget(scope=author.scope))
    write(tmp_path, records(author, author.gadget(version="2.0.0"), author.name))
    assert "someone else's" in registry.manage("import_ggui", tmp_path).stdout
    answer(stranger.http.get(author.route("timer", "2.0.0")), 404, "not_found")


def test_different_people_never_share_an_account(registry, author, tmp_path):
    subjects = [f"{author.tag}{rest}" for rest in ("李雷", "韩梅", "x", "X")]
    scopes = [{"scope": f"{author.scope}-{n}", "ownerSubject": s} for n, s in enumerate(subjects)]
    write(tmp_path, {f"state/scope-owners/{n}.json": scope for n, scope in enumerate(scopes)})
    (tmp_path / "state/versions").mkdir()
    assert (
        f"3: FAILED: {subjects[3]} would share" in registry.manage("import_ggui", tmp_path).stdout
    )
    owners = User.objects.filter(memberships__scope__name__startswith=f"{author.scope}-")
    assert len(owners) == len(set(owners)) == 3
