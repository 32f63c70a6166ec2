import gzip
import json
import tarfile

import pytest

from conformance.marketplaces.archive import unpack
from conformance.marketplaces.migrations import leading_to, missing_steps
from tests.support.author import answer, tar_of
from tests.support.repositories import claude_marketplace, commit, plugin, write

PLUGIN_JSON = ".claude-plugin/plugin.json"


def published(author, name, version):
    read = answer(author.http.get(author.route(name, version)))
    return read["manifest"], unpack(author.http.get(read["archiveUrl"]).content)


@pytest.mark.parametrize("kind", ["plugin", "babysitter"])
def test_create_publish_search_and_yank(ggui, author, kind):
    name = f"{author.scope}/review"
    folder = ggui.create(kind, name, "--visibility", "private")
    assert "(private)" in ggui(kind, "publish", cwd=folder).out
    assert "same content" in ggui(kind, "publish", folder).out
    assert f"ggui.{kind}.json" not in published(author, "review", "0.0.1")[1]
    (folder / f"ggui.{kind}.json").unlink()
    assert "--scope" in ggui.fails(kind, "publish", folder, "--version", "1.0.0")
    assert (
        "(private)"
        in ggui(kind, "publish", folder, "--scope", author.scope, "--version", "1.0.0").out
    )
    assert name in ggui(kind, "search", author.tag).out
    ggui(kind, "yank", f"{name}@1.0.0", "--reason", "Wrong")
    again = ggui.fails(kind, "publish", folder, "--scope", author.scope, "--version", "1.0.0")
    assert "yanked: Wrong" in again and f"ggui {kind} unyank {name}@1.0.0" in again
    assert f"`ggui {kind} publish`" in ggui.fails("gadget", "publish", cwd=folder)
    assert "ggui marketplace add" in ggui.fails("gadget", "install", name)


def test_only_the_flag_makes_a_private_one_public(ggui, author, tmp_path):
    author.publish(author.folder("babysitter", version="3.0.0"))
    author.publish(author.folder("babysitter", visibility="private"))
    defaults = {"scope": author.scope, "visibility": "public", "version": "0.0.1"}
    listing = {"plugins": {"review": {"packagePath": "review", "latestVersion": "2.0.0"}}}
    files = {"review/install.md": "Do.", "review/ggui.babysitter.json": defaults}
    folder = write(tmp_path, files | {"marketplace.json": listing}) / "review"
    result = ggui("babysitter", "publish", folder)
    assert "review@2.0.0 (private)" in result.out
    assert "stays private" in result.err and "0.0.1, but 2.0.0 is used" in result.err
    flags = ("--version", "2.0.1", "--visibility", "public")
    assert "(public)" in ggui("babysitter", "publish", folder, *flags).out


def test_what_git_ignores_stays_out_of_a_folder_that_it_ignores(ggui, author, tmp_path):
    names = (".env", "local.txt", "kept.txt")
    files = {f"out [1]/review/{name}": "x" for name in names}
    files |= plugin("out [1]/review", "review", version="1.0.0", author={"email": "a@example.test"})
    commit(
        tmp_path,
        files | {".gitignore": "out*/\n.env\n/*/review/local.txt", "marketplace.json": [1]},
    )
    publish = ("plugin", "publish", tmp_path / "out [1]/review", "--scope", author.scope)
    assert "dubious ownership" in ggui.fails(*publish, GIT_TEST_ASSUME_DIFFERENT_OWNER="1")
    ggui(*publish)
    manifest, packed = published(author, "review", "1.0.0")
    assert sorted(packed) == [PLUGIN_JSON, "commands/go.md", "kept.txt"]
    assert manifest["entry"]["author"]["name"] == "a@example.test"


def test_gguis_clients_are_shown_only_their_own_kinds(author):
    author.publish(author.folder())
    author.publish(author.gadget())
    for kind, expected in (("", ["gadget"]), ("plugin", ["plugin"]), ("all", ["plugin", "gadget"])):
        found = answer(author.http.get("/search", params={"tag": author.tag, "kind": kind}))
        assert [row["kind"] for row in found["results"]] == expected


def test_what_the_command_packs(ggui, author, tmp_path):
    files = plugin("review", "review", version="1.0.0", author="A team", agents="./helpers")
    files |= {
        "review/run.sh": "true",
        "review/.env": "secret",
        "review/helpers/é b.md": "Help.",
        "common/a.md": "Shared.",
    }
    entry = {"name": "review", "source": "./review", "category": "Code Quality", "later": [1]}
    commit(tmp_path, files | {".gitignore": ".env"} | claude_marketplace("m", entry))
    (tmp_path / "review/docs").symlink_to("../common")
    (tmp_path / "review/b.md").symlink_to(tmp_path / "common/a.md")
    ggui(
        "plugin",
        "publish",
        tmp_path / "review",
        "--scope",
        author.scope,
        "--version",
        "2.0.0",
        LC_ALL="C",
        PYTHONUTF8="0",
    )
    manifest, packed = published(author, "review", "2.0.0")
    assert sorted(packed) == [
        PLUGIN_JSON,
        "b.md",
        "commands/go.md",
        "docs/a.md",
        "helpers/é b.md",
        "run.sh",
    ]
    assert (packed["b.md"].content, packed["run.sh"].executable) == (b"Shared.", True)
    accepted = {"version": "2.0.0", "author": {"name": "A team"}, "agents": ["./helpers/é b.md"]}
    assert json.loads(packed[PLUGIN_JSON].content) == {"name": "review", **accepted}
    assert (manifest["entry"]["later"], manifest["tags"]) == ([1], ["code-quality"])


@pytest.mark.parametrize(
    ("target", "status", "cause"),
    [
        ("../../outside", 1, "outside its repository"),
        (".", 0, "a folder that holds it, and is left out"),
        ("link", 0, "a circle, and is left out"),
        (".env", 0, "what git ignores, and is left out"),
    ],
)
def test_a_link_that_cannot_be_copied_is_named(offline_ggui, tmp_path, target, status, cause):
    write(tmp_path, {"outside": "secret"})
    commit(
        repository := tmp_path / "repository",
        plugin("review", "review", version="1.0.0") | {".gitignore": ".env", "review/.env": "x"},
    )
    (repository / "review/link").symlink_to(target)
    packed = offline_ggui("plugin", "pack", repository / "review", "--scope", "acme", status=status)
    assert (
        cause in packed.err
        and "link" in packed.err
        and "link" not in packed.out.partition("Packed")[0]
    )


@pytest.mark.parametrize(
    "paths",
    [
        ["../x"],
        ["/x"],
        ["a//b"],
        ["a/.git/config"],
        [".GIT./x"],
        ["git~1/x"],
        ["a\\b"],
        ["a\nb"],
        ["A", "a"],
        ["a", "a/b"],
        ["A/x", "a/y"],
        ["é", "e\u0301"],
    ],
    ids=ascii,
)
def test_an_unsafe_path_is_refused(author, paths):
    answer(author.send(author.folder(files=dict.fromkeys(paths, ""))), 400, "manifest_invalid")


def test_an_archive_must_hold_exactly_the_signed_files(author):
    good = {"install.md": "Install 1.0.0."}
    for archive, cause in [
        (tar_of(good | {"more": ""}), "more is added"),
        (tar_of({"install.md": "Other."}), "install.md is changed"),
        (tar_of({"other": ""}), "install.md is missing"),
        (tar_of(good, mode=0o755), "executable bit"),
        (tar_of(good | {"../escape": ""}), "stays inside"),
        (tar_of(good | {"./install.md": ""}), "twice"),
        (tar_of({"install.md": ""}, type=tarfile.SYMTYPE, linkname="/etc/passwd"), "a link"),
        (tar_of(good, pax_headers={"comment": "1" * 10_000}), "oversized header"),
        (tar_of({"big": "0" * (128 * 2**20 + 1)}), "over the limit"),
        (gzip.compress(bytes(100 * 2**20), 1), "over the limit"),
        (b"not gzip", "not a valid tar.gz"),
    ]:
        refusal = answer(
            author.send(author.folder("babysitter", archive=archive)), 400, "conformance_failed"
        )
        assert (
            refusal["conformanceFailureCode"] == "archive_invalid" and cause in refusal["message"]
        )


@pytest.mark.parametrize(
    ("own", "entry", "cause"),
    [
        ('{"name": "review", "version": "0.9.0"}', {}, "must have the version 1.0.0"),
        ('{"version": "1.0.0"}', {}, 'needs a "name"'),
        (
            '{"name": "review", "version": "1.0.0"}',
            {"hooks": "./h.json"},
            "h.json, which is missing",
        ),
        ('{"name": "review", "version": "1.0.0", "skills": "/s"}', {}, "is an absolute path"),
        ("{", {}, "plugin.json: line 1"),
        ('{"name": "review", "version": "1.0.0"}', {"source": "../elsewhere"}, "no source"),
        ('{"name": "review", "version": "1.0.0"}', {"tags": 1}, "is malformed"),
    ],
)
def test_a_plugin_that_claude_code_would_mishandle_is_refused(author, own, entry, cause):
    body = author.folder(files={PLUGIN_JSON: own}, entry={"name": "review"} | entry)
    assert cause in answer(author.send(body), 400, "conformance_failed")["message"]


def test_warnings(author):
    author.publish(author.folder("babysitter"))
    made = author.publish(author.folder("babysitter", version="1.0.1", files={"aux.md": ""}))
    assert [warning["code"] for warning in made["warnings"]] == [
        "path_not_portable",
        "migration_missing",
    ]
    made = author.publish(
        author.folder("babysitter", version="1.0.2", files={"migrations/1.0.1_to_1.0.2.md": ""})
    )
    assert "warnings" not in made


def test_generated_steps_complete_every_chain_and_skip_no_migration():
    versions, own = (
        ["1.0.0", "1.1.0", "1.2.0", "2.0.0", "3.0.0"],
        [("1.0.0", "1.0.5"), ("1.1.0", "1.2.0")],
    )
    added = missing_steps("2.0.0", versions, own)
    assert added == [("1.2.0", "2.0.0"), ("1.0.5", "1.1.0"), ("3.0.0", "2.0.0")]
    assert leading_to("2.0.0", own + added) >= set(versions)
