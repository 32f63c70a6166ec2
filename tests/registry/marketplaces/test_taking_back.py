import shutil

import pytest
from django.core.files.storage import default_storage

from registry.models import Marketplace, MarketplaceEntry, Version, WithdrawalKind
from registry.models.blob import read_blob, storage_name, store_bytes
from registry.moderation.withdrawals import withdraw
from tests.support.author import answer
from tests.support.repositories import Clone, claude_marketplace, commit, git, plugin
from tests.support.visitor import operate, text_of


def version_of(author, number):
    return Version.objects.get(published_by=author.user, number=number)


def everything_in(url, folder):
    git(folder.parent, "clone", "--mirror", url, folder)
    git(folder, "fsck", "--strict")
    return git(folder, "log", "--all", "--patch")


def test_a_quarantine_and_a_reset_leave_nothing_to_fetch(
    registry, ggui, author, admin, visit, tmp_path
):
    author.publish(author.folder())
    url, label = author.marketplace("review"), f"{author.scope}/review@1.1.0"
    entry = {"name": "review", "mcpServers": {"a": {"command": "a", "env": {"PIN": "regretted"}}}}
    author.publish(author.folder(version="1.1.0", entry=entry, files={"notes.md": "regretted"}))
    old = git(Clone(url, tmp_path / "clone").folder, "rev-parse", "HEAD")
    said = registry.manage("quarantine", label, "--reason", "A PIN").stdout
    assert f"`ggui marketplace reset {author.tag}`" in said
    gone = author.http.get(author.route("review", "1.1.0"))
    assert gone.status_code == 410 and "regretted" not in gone.text
    assert "withheld" in ggui("plugin", "info", label).out
    assert f"history of {author.tag} still holds" in text_of(visit().get(f"/{label}"))
    assert "regretted" in everything_in(url, tmp_path / "before")

    assert "--yes" in ggui.fails("marketplace", "reset", author.tag)
    assert (
        "claude plugin marketplace update" in ggui("marketplace", "reset", author.tag, "--yes").out
    )
    assert "regretted" not in everything_in(url, tmp_path / "after")
    assert "not our ref" in git(tmp_path / "after", "fetch", url, old, status=128)
    assert "still holds" not in registry.manage("quarantine", label, "--reason", "A PIN").stdout
    clone = Clone(url, tmp_path / "new")
    author.publish(author.folder(version="1.2.0"))
    head = git(clone.pull().folder, "rev-parse", "HEAD")
    shutil.rmtree(registry.data / "git" / f"{author.tag}.git")
    assert git(tmp_path, "ls-remote", url, "main").startswith(head)
    ggui("marketplace", "verify", url)
    assert f"reset {author.tag}" in operate(visit(admin), "quarantine", version_of(author, "1.2.0"))
    assert "no version" in registry.manage("quarantine", "review", "--reason", "A").stderr


def test_a_quarantined_version_that_was_only_a_tag_cannot_be_fetched_by_id(
    registry, author, tmp_path
):
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.folder(version=version))
    clone = Clone(url := author.marketplace("review"), tmp_path / "clone")
    tagged = git(tmp_path, "ls-remote", url, "review--v1.0.0").split()[0]
    author.yank("review", "1.0.0")
    clone.pull()
    said = registry.manage("quarantine", f"{author.scope}/review@1.0.0", "--reason", "A").stdout
    assert "still holds" not in said
    assert "not our ref" in git(clone.folder, "fetch", url, tagged, status=128)


@pytest.mark.parametrize("damage", [None, b"other bytes"])
def test_a_lost_old_archive_costs_only_its_own_files(registry, author, tmp_path, damage):
    author.publish(author.folder(files={"own.md": author.tag}))
    url = author.marketplace("review")
    author.publish(author.folder(version="1.1.0"))
    whole = git(Clone(url, tmp_path / "before").folder, "rev-parse", "HEAD")
    content = read_blob(digest := version_of(author, "1.0.0").digests["archive.tar.gz"])
    store_bytes(digest, damage) if damage else default_storage.delete(storage_name(digest))
    shutil.rmtree(registry.data / "git" / f"{author.tag}.git")
    assert Clone(url, tmp_path / "after").versions == {"review": "1.1.0"}
    everything_in(url, tmp_path / "all")
    store_bytes(digest, content)
    author.yank("review", "1.0.0")  # any change makes it look again
    assert git(tmp_path, "ls-remote", url, "main").startswith(whole)


def test_an_import_does_not_bring_back_what_is_in_quarantine(registry, ggui, author, tmp_path):
    files = claude_marketplace(author.tag, {"name": "go", "source": "./go"}) | plugin("go", "go")
    commit(tmp_path, files)

    def imported():
        command = ("marketplace", "import", tmp_path, "--scope", author.scope, "--json")
        return ggui(*command).json["entries"][0]

    registry.manage("quarantine", f"{author.scope}/go@{imported()['version']}", "--reason", "A")
    assert imported()["status"] == "quarantined"
    commit(tmp_path, {"go/commands/go.md": "Mended."})
    assert imported()["status"] == "published"


@pytest.mark.parametrize("page", ["admin", "list", "home"])
def test_no_page_shows_a_quarantined_version_as_served(registry, author, admin, visit, page):
    author.publish(author.folder())
    author.marketplace("review")
    entry = MarketplaceEntry.objects.get(marketplace__name=author.tag)
    path, claim = {
        "admin": (f"/admin/registry/marketplaceentry/{entry.pk}/change/", "review@1.0.0"),
        "list": ("/marketplaces", f"1 entry · {author.scope}"),
        "home": ("/", f"1 entry · {author.scope}"),
    }[page]
    visitor = visit(admin)
    assert claim in text_of(visitor.get(path))
    withdraw(version_of(author, "1.0.0"), WithdrawalKind.QUARANTINE, "Malware", None)
    assert claim not in text_of(visitor.get(path))


def test_a_name_that_one_entry_gives_up_goes_to_another_in_the_same_revision(author):
    def publish(artifact, version, name):
        files = {".claude-plugin/plugin.json": f'{{"name": "{name}", "version": "{version}"}}'}
        author.publish(
            author.folder(name=artifact, version=version, files=files, entry={"name": name})
        )

    publish("first", "1.0.0", "lint"), publish("second", "1.0.0", "format")
    author.marketplace("first", "second")
    publish("first", "2.0.0", "format"), publish("second", "2.0.0", "lint")
    entries = answer(author.http.get(f"/v1/marketplaces/{author.tag}"))["entries"]
    assert [(each["artifactId"], each.get("name")) for each in entries] == [
        (f"{author.scope}/first", "format"),
        (f"{author.scope}/second", "lint"),
    ]


def test_a_deleted_marketplace_keeps_its_name_and_gets_a_date(author, admin, visit):
    for _ in range(2):
        author.marketplace()
        answer(author.http.delete(f"/v1/marketplaces/{author.tag}"))
    assert author.http.get(f"/m/{author.tag}/marketplace.json").status_code == 404
    deleted = Marketplace.objects.filter(name=author.tag, deleted_at__isnull=False)
    assert deleted.count() == 2
    page = text_of(visit(admin).get(f"/admin/registry/marketplace/{deleted[0].pk}/change/"))
    assert f"{author.tag} (deleted)" in page and "~" not in page
