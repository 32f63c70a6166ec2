"""What is served is what the source gave. In tests/interop, the real client judges the cases."""

import base64
import json
import os

import pytest

from conformance.marketplaces.archive import File
from conformance.marketplaces.loading import examine
from tests.support.author import answer
from tests.support.plugin_cases import CASES, import_case
from tests.support.repositories import Clone, claude_marketplace, commit, git, plugin, write

SKILL = "---\nname: {}\ndescription: Does it.\n---\nDo."


def importing(ggui, author, source, *flags, **options):
    return ggui(
        "marketplace",
        "import",
        source,
        "--scope",
        author.scope,
        "--name",
        author.tag,
        *flags,
        **options,
    )


def tags(author, folder):
    listed = git(folder, "ls-remote", "--tags", f"{author.url}/m/{author.tag}.git")
    return sorted(line.rpartition("/")[2] for line in listed.splitlines())


@pytest.mark.parametrize("name", CASES)
def test_a_case_is_served_in_a_form_that_loads_or_is_refused(ggui, author, tmp_path, name):
    case = CASES[name]
    if not (url := import_case(ggui, author, tmp_path / "source", case)):
        answer(author.http.get(author.route("p")), 404, "not_found")
        return
    clone = Clone(url, tmp_path / "clone")
    entry = clone.plugins[case.get("install", "p")]
    root = clone.folder / entry["source"]
    files = {str(p.relative_to(root)): File(p.read_bytes()) for p in root.rglob("*") if p.is_file()}
    assert examine(entry, files) == []
    everything = "".join(files) + "".join(file.content.decode() for file in files.values())
    assert all(word in everything for word in case["shows"]) and "@src" not in everything
    assert not any(word in path for word in case.get("hides", ()) for path in files)
    ggui("marketplace", "verify", url)


def test_the_gate_refuses_what_the_client_cannot_load_and_a_mirror_does_not(author):
    from registry.publishing.checking import check_upload
    from registry.publishing.upload import Upload

    body = author.folder(files={"hooks/hooks.json": '{"hooks": []}'})
    assert "hooks/hooks.json" in answer(author.send(body), 400, "conformance_failed")["message"]
    upload = Upload(body["manifest"], {"archive.tar.gz": base64.b64decode(body["archive"])})
    assert "summary.json" in check_upload(upload, is_a_copy=True).products


def test_each_good_version_has_a_tag(author, tmp_path):
    for version in ("1.0.0", "2.0.0"):
        author.publish(author.folder(version=version))
    author.publish(author.folder(version="2.1.0", visibility="private"))
    clone = Clone(author.marketplace("review"), tmp_path / "clone")
    head = git(clone.folder, "rev-parse", "HEAD")
    assert tags(author, tmp_path) == ["review--v1.0.0", "review--v2.0.0"]
    author.publish(author.folder(version="1.1.0"))
    author.yank("review", "1.0.0")
    assert tags(author, tmp_path) == ["review--v1.1.0", "review--v2.0.0"]
    assert git(clone.pull().folder, "rev-parse", "HEAD") == head
    git(clone.folder, "fetch", "origin", "tag", "review--v1.1.0")
    path = f"review--v1.1.0:{clone.plugins['review']['source']}/.claude-plugin/plugin.json"
    assert json.loads(git(clone.folder, "show", path))["version"] == "1.1.0"
    author.http.post(
        f"/v1/marketplaces/{author.tag}/entries", json={"remove": [f"{author.scope}/review"]}
    )
    assert tags(author, tmp_path) == []


def test_ranges_hold_through_tags_and_bumps_and_what_is_unmet_is_named(ggui, author, tmp_path):
    source, entries = (
        tmp_path / "source",
        [{"name": n, "source": f"./{n}"} for n in ("app", "base")],
    )
    options = {
        "renames": {"old": "app", "gone": None},
        "allowCrossMarketplaceDependenciesOn": ["far"],
    }
    needs = [{"name": "base", "version": "^1.0.0"}, "absent", "x@far", "y@farther"]
    commit(
        source,
        claude_marketplace("src", *entries, **options) | plugin("base", "base", version="1.2.0"),
    )
    git(source, "tag", "base--v1.2.0")
    commit(
        source,
        plugin("base", "base", version="2.0.0")
        | plugin("app", "app", version="1.0.0", dependencies=needs),
    )
    warnings = [
        line for line in importing(ggui, author, source).err.splitlines() if "warning" in line
    ]
    assert (
        len(warnings) == 2
        and "on absent, which nothing" in warnings[0]
        and "y@farther" in warnings[1]
    )
    assert tags(author, tmp_path) == ["app--v1.0.0", "base--v1.2.0", "base--v2.0.0"]
    commit(source, {"base/new.md": "New."})
    for _ in range(2):
        importing(ggui, author, source, "--bump", "--only", "base")
    clone = Clone(f"{author.url}/m/{author.tag}.git", tmp_path / "clone")
    assert clone.versions == {"app": "1.0.0", "base": "2.0.1"}
    assert options.items() <= clone.json(".claude-plugin/marketplace.json").items()
    ggui("marketplace", "verify", clone.folder)


def test_the_plugins_branch_follows_main_without_babysitters_manifest(author, tmp_path):
    author.publish(author.folder())
    git(
        tmp_path,
        "clone",
        "--branch=plugins",
        author.marketplace("review"),
        folder := tmp_path / "c",
    )
    author.publish(author.folder(version="1.1.0"))
    git(folder, "pull", "--ff-only")
    assert git(folder, "diff", "--name-status", "origin/main", "HEAD") == "D\tmarketplace.json"


def test_bytes_survive_windows_both_ways(ggui, author, tmp_path):
    files = plugin("review", "review", version="1.0.0") | {
        "review/run.sh": "#!/bin/sh\ntrue\n",
        "review/run.cmd": "echo\n",
        "review/.gitattributes": "* text=auto\n*.cmd eol=crlf\n",
        f"review/{'deep/' * 40}a.md": "A",
    }
    (write(tmp_path / "source", files) / "review/same.sh").symlink_to("run.sh")
    commit(tmp_path / "source", {})
    windows = ("-c", "core.autocrlf=true", "-c", "core.symlinks=false")
    git(tmp_path, "clone", *windows, tmp_path / "source", copy := tmp_path / "windows")
    git(copy, "config", "core.fileMode", "false")
    (copy / "review/run.sh").chmod(0o644)
    assert b"\r\n" in (copy / "review/run.sh").read_bytes()
    assert (
        "260 characters" in ggui("plugin", "publish", copy / "review", "--scope", author.scope).err
    )
    clone = Clone(author.marketplace("review"), tmp_path / "clone", "-c", "core.autocrlf=true")
    served = clone.folder / clone.plugins["review"]["source"]
    for script in (served / "run.sh", served / "same.sh"):
        assert script.read_bytes() == b"#!/bin/sh\ntrue\n" and os.access(script, os.X_OK)
    assert (served / "run.cmd").read_bytes() == b"echo\r\n"
    ggui("marketplace", "verify", clone.folder)


def test_a_large_archive_goes_ahead_for_a_receipt_that_only_its_sender_can_use(
    ggui, author, stranger, tmp_path
):
    folder = ggui.create("plugin", f"{author.scope}/review")
    (folder / "model.bin").write_bytes(content := os.urandom(6 * 2**20))
    ggui("plugin", "publish", folder)
    archive = author.http.get(
        answer(author.http.get(author.route("review", "0.0.1")))["archiveUrl"]
    )
    clone = Clone(author.marketplace("review"), tmp_path / "clone")
    assert next(clone.folder.rglob("model.bin")).read_bytes() == content
    receipt = answer(author.http.post("/v1/uploads", content=archive.content), 201)["receipt"]
    theirs = stranger.folder() | {"archive": "", "archiveReceipt": receipt}
    answer(stranger.send(theirs), 400, "bundle_required")


def test_a_skill_is_published_found_served_and_yanked(ggui, author, tmp_path):
    name = f"{author.scope}/write-memo"
    folder = ggui.create("skill", name, "--description", 'Writes: a "memo"')
    assert "Use `ggui skill publish`" in ggui.fails("plugin", "publish", folder)
    ggui("skill", "publish", folder, "--bump", "minor")
    author.publish(author.folder())
    [found] = ggui("skill", "search", author.tag, "--json").json["results"]
    assert (found["artifactId"], found["description"]) == (name, 'Writes: a "memo"')
    clone = Clone(author.marketplace("write-memo"), tmp_path / "clone")
    assert (
        next(clone.folder.rglob("skills/write-memo/*")).read_text()
        == (folder / "SKILL.md").read_text()
    )
    ggui("skill", "yank", f"{name}@0.1.0", "--reason", "Dull")
    assert "yanked: Dull" in ggui("skill", "info", name).out


@pytest.mark.parametrize(("saved", "served"), [("\r", "\n"), ("\r\n", "\r\n")])
def test_a_skill_is_read_whatever_ends_its_lines(ggui, author, tmp_path, saved, served):
    folder = ggui.create("skill", f"{author.scope}/memo")
    (folder / "SKILL.md").write_bytes(SKILL.format("memo").replace("\n", saved).encode())
    ggui("skill", "publish", folder)
    [file] = Clone(author.marketplace("memo"), tmp_path / "clone").folder.rglob("SKILL.md")
    assert file.read_bytes() == SKILL.format("memo").replace("\n", served).encode()


def test_a_repository_of_skills_is_imported_by_choice_after_a_dry_run(
    ggui, author, stranger, tmp_path
):
    files = {f"skills/{n}/SKILL.md": SKILL.format(n) for n in ("aa", "ab", "bb")}
    files |= {"skills/aa/sample/SKILL.md": "Part of aa."} | {
        f"bad-{c}/SKILL.md": "No front." for c in "vwxyz"
    }
    commit(tmp_path, files)
    dry = importing(ggui, author, tmp_path, "--dry-run", status=1)
    assert dry.out.count("would publish") == 3 and dry.out.count("needs a description") == 1
    assert "bad-v and 4 more" in dry.out and "is public: anyone who can reach" in dry.err
    assert not (ggui.home / ".ggui").exists()
    answer(author.http.get(f"/v1/marketplaces/{author.tag}"), 404, "not_found")
    assert (
        "no entry of the source is named c*"
        in importing(ggui, author, tmp_path, "--exclude", "c*", status=1).err
    )
    first = importing(ggui, author, tmp_path, "--only", "a*", "--exclude", "ab", "--private")
    assert f"only the members of {author.scope}" in first.err
    importing(ggui, author, tmp_path, "--only", "bb", "--prune")
    entries = answer(author.http.get(f"/v1/marketplaces/{author.tag}"))["entries"]
    assert [each["name"] for each in entries] == ["aa", "bb"]
    flags = ("--scope", author.scope, "--name", "other", "--dry-run", "--token", stranger.token)
    assert "scope_forbidden" in ggui.fails("marketplace", "import", tmp_path, *flags)


def test_a_deleted_marketplaces_name_stays_with_its_scope(
    ggui, author, stranger, admin, visit, tmp_path
):
    from registry.models import Marketplace
    from tests.support.visitor import operate

    author.publish(author.folder(visibility="private"))
    url = author.marketplace("review", private=True)
    assert author.http.get(f"{url}/info/refs?service=git-upload-pack").status_code == 200
    ggui("marketplace", "delete", author.tag)
    answer(author.http.get(f"/m/{author.tag}/marketplace.json"), 404, "not_found")
    assert author.tag not in ggui("marketplace", "list").out
    taking = {"name": author.tag, "scope": stranger.scope}
    answer(stranger.http.post("/v1/marketplaces", json=taking), 409, "name_taken")
    ggui("marketplace", "create", author.tag, "--scope", author.scope)
    git(tmp_path, "clone", "--mirror", url, tmp_path / "again")
    assert "review" not in git(tmp_path / "again", "rev-list", "--all", "--objects")
    ggui("marketplace", "delete", author.tag)
    operate(visit(admin), "free_the_name", Marketplace.objects.filter(held_name=author.tag).last())
    answer(stranger.http.post("/v1/marketplaces", json=taking), 201)


def test_making_a_marketplace_has_a_limit_of_its_own(author, settings):
    settings.GGUI_RATES = {"scope": (1, 3600), "marketplace": (2, 3600)}
    made = [{"name": f"{author.tag}-{n}", "scope": author.scope} for n in range(3)]
    assert [author.http.post("/v1/marketplaces", json=each).status_code for each in made] == [
        201,
        201,
        429,
    ]
    answer(author.http.post("/v1/scopes", json={"scope": f"{author.scope}-b"}), 201)
