import gzip
import os
import shutil

import pytest

from tests.support.author import answer
from tests.support.repositories import Clone, git
from tests.support.web import Reply


@pytest.mark.parametrize("protocol", ["0", "2"])
def test_a_clone_follows_publishes_and_yanks(author, tmp_path, protocol):
    author.publish(author.folder(files={"run.sh": "true", "old.md": ""}))
    clone = Clone(
        author.marketplace("review"), tmp_path / "clone", "-c", f"protocol.version={protocol}"
    )
    git(clone.folder, "config", "protocol.version", protocol)
    folder = clone.folder / clone.plugins["review"]["source"]
    assert os.access(folder / "run.sh", os.X_OK)
    author.publish(author.folder(version="1.1.0"))
    assert clone.pull().versions == {"review": "1.1.0"} and not (folder / "old.md").exists()
    author.yank("review", "1.1.0")
    assert clone.pull().versions == {"review": "1.0.0"}
    author.yank("review", "1.0.0")
    assert clone.pull().versions == {} and not folder.exists()
    author.http.delete(author.route("review", "1.1.0", "yank"))
    assert clone.pull().versions == {"review": "1.1.0"}
    assert "403" in git(clone.folder, "push", status=128)


def test_the_commands_pin_list_and_remove(ggui, author, tmp_path):
    name = f"{author.scope}/review"
    for version in ("1.0.0", "1.1.0", "1.2.0"):
        author.publish(author.folder(version=version))
    assert "reserved" in ggui.fails(
        "marketplace", "create", "agent-skills", "--scope", author.scope
    )
    url = ggui("marketplace", "create", author.tag, "--scope", author.scope).out.split()[-1]
    assert "name_taken" in ggui.fails("marketplace", "create", author.tag, "--scope", author.scope)
    ggui("marketplace", "add", author.tag, f"{name}@1.1.0")
    clone = Clone(url, tmp_path / "clone")
    assert clone.versions == {"review": "1.1.0"}
    author.yank("review", "1.1.0")
    assert ggui("marketplace", "list", author.tag).out.split()[-2:] == ["1.0.0", "1.1.0"]
    assert ggui("marketplace", "settings", author.tag).json == {
        "extraKnownMarketplaces": {author.tag: {"source": {"source": "git", "url": url}}},
        "enabledPlugins": {f"review@{author.tag}": True},
    }
    assert url in ggui("marketplace", "settings", author.tag, "--managed").out
    assert url in ggui("marketplace", "list").out
    assert "serves 1.0.0" in ggui.fails("marketplace", "remove", author.tag, f"{name}@9.9.9")
    author.yank("review", "1.0.0")
    assert "not served" in ggui("marketplace", "list", author.tag).out
    answer(author.http.delete(author.route("review", "1.0.0", "yank")))
    ggui("marketplace", "remove", author.tag, name)
    assert clone.pull().versions == {}


def test_babysitter_always_has_a_chain_of_migrations(author, tmp_path):
    entry = {"entry": {"name": "review@example.test"}}
    author.publish(author.folder("babysitter", **entry))
    clone = Clone(author.marketplace("review"), tmp_path / "clone")
    author.publish(author.folder("babysitter", version="1.1.0", **entry))
    author.publish(
        author.folder(
            "babysitter", version="1.2.0", files={"migrations/1.1.0_to_1.2.0.md": "Mine."}, **entry
        )
    )

    def served():
        listed = clone.pull().json("marketplace.json")["plugins"]["review@example.test"]
        notes = (clone.folder / listed["packagePath"]).glob("migrations/*")
        return listed["versions"], {note.stem: "Generated" in note.read_text() for note in notes}

    assert served() == (
        ["1.2.0", "1.1.0", "1.0.0"],
        {"1.0.0_to_1.1.0": True, "1.1.0_to_1.2.0": False},
    )
    author.yank("review", "1.2.0")
    assert served() == (["1.1.0", "1.0.0"], {"1.0.0_to_1.1.0": True, "1.2.0_to_1.1.0": True})


def test_a_private_marketplace_takes_a_token_as_the_password(author, stranger, anonymous, tmp_path):
    author.publish(author.folder(visibility="private"))
    url = author.marketplace("review", private=True)
    assert anonymous.get(f"{url}/info/refs").headers["www-authenticate"].startswith("Basic")
    for token, cause in (("wrong", "Authentication failed"), (stranger.token, "not found")):
        assert cause in git(tmp_path, "clone", url.replace("://", f"://x:{token}@"), status=128)
    assert Clone(url.replace("://", f"://x:{author.token}@"), tmp_path / "clone").versions


def test_verify_gives_a_token_only_to_its_own_registry(ggui, author, new_server):
    author.publish(author.folder(visibility="private"))
    url = author.marketplace("review", private=True)
    assert "review@1.0.0" in ggui("marketplace", "verify", url).out
    other = new_server(lambda request: Reply(status=404))
    assert "--auth=bearer" in ggui.fails("marketplace", "verify", f"{other.url}/m/team.git")
    moved = Reply(
        status=302, headers={"location": f"{other.url}/info/refs?service=git-upload-pack"}
    )
    own = new_server(lambda request: Reply({}) if request.path.startswith("/v1/") else moved)
    ggui.fails("marketplace", "verify", f"{own.url}/m/team.git", "--token", "secret")
    assert own.requests[-1].headers["authorization"].startswith("Basic")
    assert other.requests and not any("authorization" in r.headers for r in other.requests)


def test_a_private_version_enters_no_marketplace_that_others_read(author, stranger, tmp_path):
    author.publish(author.folder())
    author.publish(author.folder(name="secret", visibility="private"))
    clone = Clone(author.marketplace("review"), tmp_path / "clone")
    author.publish(author.folder(version="2.0.0", visibility="private"))
    assert clone.pull().versions == {"review": "1.0.0"}
    author.add_member(stranger, "reader")
    stranger.marketplace(private=True)
    for who in (author, stranger):
        answer(who.add_entries(f"{author.scope}/secret"), 404, "not_found")
        answer(who.add_entries(f"{author.scope}/review", version="2.0.0"), 404, "not_found")


def test_an_entry_cannot_take_anothers_name(author, stranger, tmp_path):
    author.publish(author.folder())
    author.publish(author.gadget())
    stranger.publish(stranger.folder())
    stranger.publish(stranger.folder(name="lint"))
    url = author.marketplace("review")
    answer(author.add_entries(f"{author.scope}/timer"), 400, "invalid_request")
    answer(author.add_entries(f"{stranger.scope}/review"), 409, "name_taken")
    answer(author.add_entries(f"{stranger.scope}/lint"))
    own = {".claude-plugin/plugin.json": '{"name": "review", "version": "2.0.0"}'}
    stranger.publish(
        stranger.folder(name="lint", version="2.0.0", files=own, entry={"name": "review"})
    )
    assert Clone(url, tmp_path / "clone").versions == {"review": "1.0.0"}


def test_the_json_url_pins_each_entry_to_a_commit_that_can_be_fetched(author, anonymous, tmp_path):
    author.publish(author.folder())
    url = author.marketplace("review")
    [entry] = answer(anonymous.get(f"/m/{author.tag}/marketplace.json"))["plugins"]
    source = entry["source"]
    assert (source["source"], source["url"]) == ("git-subdir", url)
    author.publish(author.folder(version="2.0.0"))
    git(tmp_path, "init")
    git(tmp_path, "fetch", "--depth=1", url, source["sha"])
    assert "1.0.0" in git(
        tmp_path, "show", f"FETCH_HEAD:{source['path']}/.claude-plugin/plugin.json"
    )
    request = gzip.compress(b"0014command=ls-refs\n0000")
    headers = {"Content-Encoding": "gzip", "Git-Protocol": "version=2"}
    assert (
        "refs/heads/main"
        in anonymous.post(f"{url}/git-upload-pack", content=request, headers=headers).text
    )


def test_a_deleted_cache_gives_the_same_commits(author, registry, tmp_path):
    author.publish(author.folder())
    clone = Clone(url := author.marketplace("review"), tmp_path / "clone")
    for version in ("1.1.0", "1.2.0"):
        author.publish(author.folder(version=version))
        clone.pull()
    before = git(tmp_path, "ls-remote", url)
    shutil.rmtree(registry.data / "git")
    assert git(tmp_path, "ls-remote", url) == before
    author.yank("review", "1.2.0")
    assert clone.pull().versions == {"review": "1.1.0"}


def test_verify_catches_a_changed_added_or_removed_file(ggui, author, sigstore, tmp_path):
    author.publish(
        author.signed_by(sigstore.signer(author.email), author.folder(files={"a.md": "A"}))
    )
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.folder("babysitter", "setup", version))
    clone = Clone(url := author.marketplace("review", "setup"), tmp_path / "clone").folder
    assert author.email in ggui("marketplace", "verify", url).out
    assert "--verify-identity" in ggui.fails(
        "marketplace", "verify", clone, "--verify-identity", author.email
    )
    top = f"plugins/{author.tag}"
    manifest, signed = ".claude-plugin/marketplace.json", f"signed/{author.tag}/setup.json"
    (clone / top / "review/a.md").write_text("B")
    (clone / top / "review/.claude-plugin/plugin.json").unlink()
    (clone / top / "review/.mcp.json").write_text("{}")
    (clone / top / "setup/migrations/1.0.0_to_1.1.0.md").write_text("Run this.")
    (clone / "stray").symlink_to("/")
    (clone / manifest).write_text(
        (clone / manifest).read_text().replace('"strict"', '"hooks": {}, "strict"')
    )
    error = ggui.fails("marketplace", "verify", clone)
    for fault in (
        "a.md is changed",
        "plugin.json is missing",
        ".mcp.json is added",
        "1.1.0.md is added",
        "stray is added",
        f"{manifest} is changed",
    ):
        assert fault in error
    (clone / signed).write_text((clone / signed).read_text().replace("install.md", "evil.md"))
    assert f"{signed} does not verify" in ggui.fails("marketplace", "verify", clone)
