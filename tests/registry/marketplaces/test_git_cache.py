"""Whatever happens to a host's git cache, what is served follows the database."""

import json
import os
import random
import shutil

import pytest

from conformance.jsontext import dump_json
from conformance.marketplaces import layout
from conformance.system.git import GitError
from registry.marketplaces import git_building, git_cache
from registry.marketplaces.git_upkeep import tidy_git_cache
from registry.marketplaces.history import reset_history
from registry.models import Marketplace, Review, Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw
from tests.support.author import answer
from tests.support.damage import DAMAGES
from tests.support.repositories import Clone, git


@pytest.fixture
def url(author):
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.folder(version=version, files={"a.md": f"{author.tag} {version}"}))
    return author.marketplace("review")


@pytest.fixture
def folder(registry, author):
    return registry.data / f"git/{author.tag}.git"


def everything(url, place):
    shutil.rmtree(place, ignore_errors=True)
    git(place.parent, "clone", "--mirror", url, place)
    git(place, "fsck", "--strict")
    return git(place, "log", "--all", "--patch")


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_is_put_right(url, folder, tmp_path, caplog, damage):
    before = everything(url, tmp_path / "clone")
    DAMAGES[damage](folder)
    assert everything(url, tmp_path / "clone") == before
    if "pack" in damage:
        assert "is damaged, and is built again" in caplog.text


def test_damage_that_only_git_notices_is_put_right_too(url, folder, tmp_path, caplog):
    git(tmp_path, "ls-remote", url)
    for pack in folder.glob("objects/pack/*.pack"):
        status = pack.stat()
        pack.write_bytes(bytes(status.st_size))
        os.utime(pack, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert Clone(url, tmp_path / "clone").versions == {"review": "1.1.0"}
    assert "is damaged, and is built again" in caplog.text


def test_a_reset_during_a_build_leaves_one_history(author, url, folder, tmp_path, monkeypatch):
    author.yank("review", "1.1.0")
    read_plan = git_building._read_plan

    def after_a_reset(marketplace):
        monkeypatch.undo()
        reset_history(Marketplace.objects.get(pk=marketplace.pk), author.user)
        return read_plan(marketplace)

    monkeypatch.setattr(git_building, "_read_plan", after_a_reset)
    served = everything(url, tmp_path / "clone")
    assert "1.1.0" not in served
    shutil.rmtree(folder)
    assert everything(url, tmp_path / "clone") == served


@pytest.mark.parametrize("protocol", [0, 2])
def test_nothing_of_a_quarantined_tag_is_sent_before_it_is_pruned(
    author, url, folder, tmp_path, monkeypatch, caplog, protocol
):
    everything(url, mirror := tmp_path / "mirror")
    paths = ("", "^{tree}", f":plugins/{author.tag}/review/a.md")
    ids = git(mirror, "rev-parse", *(f"review--v1.0.0{path}" for path in paths)).split()
    version = Version.objects.get(published_by=author.user, number="1.0.0")
    withdraw(version, WithdrawalKind.QUARANTINE, "Malware", None)
    git(tmp_path, "init")
    git(tmp_path, "ls-remote", url)

    def full_disk(folder):
        raise GitError("No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(git_cache, "repack", full_disk)
        tidy_git_cache()
    assert "will try again" in caplog.text
    for object_id in ids:
        git(folder, "cat-file", "-e", object_id)
        fetch = ("-c", f"protocol.version={protocol}", "fetch", url, object_id)
        assert "not our ref" in git(tmp_path, *fetch, status=128)
    tidy_git_cache()
    git(folder, "cat-file", "-e", ids[-1], status=1)
    assert "1.1.0" in everything(url, mirror) and "damaged" not in caplog.text


def test_a_partial_clone_can_fetch_files_by_their_ids(author, url, tmp_path):
    git(tmp_path, "clone", "--filter=blob:none", url, "partial")
    assert "1.1.0" in (tmp_path / f"partial/plugins/{author.tag}/review/a.md").read_text()


def test_what_an_earlier_release_served_without_review_is_taken_back(author, url, tmp_path):
    marketplace = Marketplace.objects.filter(name=author.tag)
    answer(author.http.patch(f"/v1/marketplaces/{author.tag}", json={"review": True}))
    checked, stamp = marketplace.values_list("journal_checked", "stamp").get()
    author.publish(author.folder(version="1.2.0"))
    # That release knew of no reviews, and wrote neither of those two columns.
    marketplace.update(needs_review=False)
    assert Clone(url, tmp_path / "before").versions == {"review": "1.2.0"}
    marketplace.update(needs_review=True, journal_checked=checked, stamp=stamp)
    assert not Review.objects.filter(version__number="1.2.0", marketplace__name=author.tag)
    assert Clone(url, tmp_path / "after").versions == {"review": "1.1.0"}


@pytest.mark.parametrize("event", ["deleted", "made again", "reset"])
def test_files_that_no_marketplace_has_leave_the_disk(author, url, folder, tmp_path, event):
    git(tmp_path, "ls-remote", url)
    tidy_git_cache()
    assert list(folder.rglob("*.pack"))
    route = f"/v1/marketplaces/{author.tag}"
    answer(author.http.post(f"{route}/reset") if event == "reset" else author.http.delete(route))
    if event == "made again":
        author.marketplace()
    tidy_git_cache()
    assert not list(folder.rglob("*")) and folder.exists() == (event != "deleted")


def test_a_yank_passes_a_name_to_the_other_scopes_plugin(author, stranger, tmp_path):
    author.publish(author.folder())
    stranger.publish(stranger.folder(name="lint"))
    url = author.marketplace("review")
    answer(author.add_entries(f"{stranger.scope}/lint"))
    own = {".claude-plugin/plugin.json": json.dumps({"name": "review", "version": "2.0.0"})}
    stranger.publish(stranger.folder("plugin", "lint", "2.0.0", own, entry={"name": "review"}))
    clone = Clone(url, tmp_path / "clone")
    author.yank("review", "1.0.0")
    assert clone.pull().versions == {"review": "2.0.0"}


def test_a_long_history_has_the_same_ids_step_by_step_and_at_once(author, url, folder, tmp_path):
    author.publish(author.folder("babysitter", "setup"))
    answer(author.add_entries(f"{author.scope}/setup"))
    for minor in range(2, 14):
        kind, name = ("babysitter", "setup") if minor % 3 == 0 else ("plugin", "review")
        author.publish(author.folder(kind, name, f"1.{minor}.0"))
        step_by_step = git(tmp_path, "ls-remote", url)
        if minor == 5:
            author.yank(name, "1.5.0")
    shutil.rmtree(folder)
    assert git(tmp_path, "ls-remote", url) == step_by_step


def test_a_manifest_that_is_put_together_is_the_one_that_json_gives():
    dice, texts = random.Random(1), layout.EntryTexts()
    values = ["[]", "a\nb", "é\ud800", [], {}, [{"a": [1, []]}], None]
    for _ in range(100):
        header = {"name": "[]", "description": "[]", "owner": "o", "url": "u"}
        header["options"] = {layout.CROSS_MARKETPLACE: []}
        entries = [{"name": f"p{n}", "x": dice.choice(values)} for n in range(dice.randrange(4))]
        files = layout.root_files(header, [("plugin", entry) for entry in entries], texts)
        whole = dump_json(layout.claude_manifest(header, entries), indent=2)
        assert files[layout.CLAUDE_MANIFEST].decode() == whole + "\n"
