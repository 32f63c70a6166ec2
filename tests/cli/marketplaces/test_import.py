import json
import os
import re

import pytest

from tests.support.author import answer
from tests.support.repositories import Clone, claude_marketplace, commit, git, plugin, write
from tests.support.web import Reply

LFS_POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 9\n"


@pytest.fixture
def run(ggui, author):
    def run(source, *flags, status=0):
        arguments = ("marketplace", "import", source, "--scope", author.scope, "--json", *flags)
        return {row["name"]: row for row in ggui(*arguments, status=status).json["entries"]}

    return run


@pytest.fixture
def github(ggui, tmp_path):
    """A folder that stands for github.com, through the user's own git configuration."""
    (ggui.home / ".gitconfig").write_text(
        f'[url "file://{tmp_path}/github/"]\ninsteadOf = https://github.com/\n'
    )
    return tmp_path / "github"


def statuses(outcomes):
    return {name: row["status"] for name, row in outcomes.items()}


def served(author, tmp_path):
    return Clone(f"{author.url}/m/{author.tag}.git", tmp_path / "clone")


def test_every_kind_of_source(run, author, github, tmp_path):
    remote = github / "acme/tools.git"
    first = commit(
        remote, plugin(".", "at-root", version="1.0.0") | plugin("sub", "sub", version="1.0.0")
    )
    git(remote, "tag", "v1")
    commit(
        remote,
        plugin("sub", "sub", version="2.0.0")
        | plugin("other", "other", version="3.0")
        | plugin("tree", "tree")
        | {"large/model.bin": LFS_POINTER},
    )
    hooks = {"hooks": {"Stop": [{"hooks": [{"type": "command", "command": "true"}]}]}}
    url = "https://github.com/acme/tools.git"
    entries = [
        {"name": "bare", "source": "bare"},
        {"name": "whole", "source": "./", "strict": False, "skills": ["./skills/a"]},
        {
            "name": "loose",
            "source": "./loose",
            "author": "A team",
            "hooks": "./h.json",
            "agents": "./bots",
        },
        {"name": "beside", "source": "../beside"},
        {"name": "at-root", "source": {"source": "github", "repo": "acme/tools", "ref": "v1"}},
        {
            "name": "sub",
            "source": {
                "source": "git-subdir",
                "url": url,
                "path": "sub",
                "ref": "main",
                "sha": first,
            },
        },
        {"name": "other", "source": {"source": "url", "url": f"file://{remote}", "path": "other"}},
        {"name": "tree", "source": "https://github.com/acme/tools/tree/main/tree"},
        {"name": "gone", "source": "./gone"},
        {"name": "misnamed", "source": "./kit/bare"},
        {"name": "packaged", "source": {"source": "npm", "package": "x"}},
        {"name": "option", "source": {"source": "url", "url": "--upload-pack=touch x"}},
        {"name": "Bare", "source": "bare"},
        {"name": "no-agents", "source": "./loose", "agents": "./nope/"},
        {"name": "far-agents", "source": "./loose", "agents": ["../bots/"]},
        {"name": "far-commands", "source": "./loose", "commands": "../skills/a/SKILL.md"},
        {"name": "large", "source": {"source": "url", "url": url, "path": "large"}},
    ]
    source = write(tmp_path, plugin("beside", "beside", version="1.0.0")) / "source"
    write(
        source,
        plugin("kit/bare", "bare", version="1.0.0")
        | {
            "loose/run.sh": "true",
            "loose/h.json": hooks,
            "loose/bots/a.md": "A",
            "skills/a/SKILL.md": "S",
        },
    )
    (source / "loose/linked.md").symlink_to("../skills/a/SKILL.md")
    commit(source, claude_marketplace(author.tag, *entries, metadata={"pluginRoot": "./kit"}))

    outcomes = run(source, status=1)
    causes = {
        "gone": "no folder",
        "packaged": "npm",
        "option": "not a git URL",
        "Bare": "same as",
        "no-agents": "./nope/, which is missing",
        "far-agents": "leads outside the plugin",
        "far-commands": "leads outside the plugin",
        "large": "model.bin is a Git LFS pointer",
    }
    assert {name for name, row in outcomes.items() if row["status"] == "failed"} == set(causes)
    assert all(cause in outcomes[name]["detail"] for name, cause in causes.items())
    clone = served(author, tmp_path)
    versions = {
        name: re.sub(r"-\d{14}$", "-TIME", number) for name, number in clone.versions.items()
    }
    assert versions == dict.fromkeys(("bare", "beside", "at-root", "sub", "misnamed"), "1.0.0") | {
        "other": "3.0.0"
    } | dict.fromkeys(("whole", "loose", "tree"), "0.0.0-TIME")
    loose = clone.plugins["loose"]
    assert (loose["author"], loose["hooks"], loose["agents"], loose["strict"]) == (
        {"name": "A team"},
        hooks["hooks"],
        ["./bots/a.md"],
        False,
    )
    assert os.access(clone.folder / loose["source"] / "run.sh", os.X_OK)
    assert (clone.folder / loose["source"] / "linked.md").read_text() == "S"
    assert author.http.get(author.route("sub", "1.0.0")).json()["manifest"]["origin"] == {
        "url": url,
        "commit": first,
        "path": "sub",
    }
    assert sorted(statuses(run(source, status=1)).values()) == ["failed"] * 8 + ["unchanged"] * 9


def test_a_second_run_syncs(run, author, github, tmp_path):
    source, names = github / "acme/market.git", ("fixed", "loose", "raised", "dropped")
    entries = [{"name": name, "source": f"./{name}"} for name in names]
    files = (
        plugin("fixed", "fixed", version="1.0.0")
        | plugin("loose", "loose")
        | plugin("raised", "raised", version="1.0.0")
        | plugin("dropped", "dropped")
    )
    commit(source, files | claude_marketplace(author.tag, *entries))
    first = run("acme/market")
    changes = {"fixed/commands/go.md": "New.", "loose/commands/go.md": "New."} | plugin(
        "raised", "raised", version="1.1.0"
    )
    commit(source, changes | claude_marketplace(author.tag, *entries[:3]))
    second = run("acme/market", status=1)
    assert statuses(second) == {
        "fixed": "failed",
        "loose": "published",
        "raised": "published",
        "dropped": "kept",
    }
    assert (
        "--bump" in second["fixed"]["detail"]
        and second["loose"]["version"] > first["loose"]["version"]
    )
    bumped = run("acme/market", "--bump", "--prune")["fixed"]["version"]
    clone = served(author, tmp_path)
    assert bumped.startswith("1.0.1-")
    assert clone.versions == {
        "fixed": bumped,
        "loose": second["loose"]["version"],
        "raised": "1.1.0",
    }
    assert set(statuses(run("acme/market")).values()) == {"unchanged"}
    commit(source, plugin("fixed", "fixed", version="1.0.1"))
    run("acme/market")
    assert clone.pull().versions["fixed"] == "1.0.1"


def test_a_sync_serves_what_the_source_lists_or_says_why_not(run, author, tmp_path):
    def release(note, **versions):
        for name, version in versions.items():
            write(source, plugin(name, name, version=version))
        commit(source, {"reverted/note.md": note})

    entries = [{"name": name, "source": f"./{name}"} for name in ("reverted", "lowered", "held")]
    source = write(tmp_path / "source", claude_marketplace(author.tag, *entries))
    release("Old.", reverted="1.0.0", lowered="2.0.0", held="1.0.0")
    run(source)
    answer(author.add_entries(f"{author.scope}/held", version="1.0.0"))
    release("New.", lowered="1.5.0", held="1.1.0")
    second = run(source, "--bump")
    assert "2.0.0 is served instead" in second["lowered"]["detail"]
    assert "pinned to 1.0.0" in second["held"]["detail"]
    release("Old.")
    assert "no longer pinned to 1.0.1-" in run(source)["reverted"]["detail"]
    expected = {"reverted": "1.0.0", "lowered": "2.0.0", "held": "1.0.0"}
    assert served(author, tmp_path).versions == expected


def test_an_import_makes_nothing_public_that_was_private(run, ggui, author, anonymous, tmp_path):
    names = ("secret", "marked", "by-hand", "edited", "clean")
    files = claude_marketplace(author.tag, *({"name": n, "source": f"./{n}"} for n in names))
    for name in names:
        files |= plugin(name, name, version="1.1.0")
    files["marked/ggui.plugin.json"] = {"visibility": "private"}
    files["by-hand/ggui.plugin.json"] = {"scope": author.scope}
    head = commit(source := tmp_path / "source", files)
    write(source, {"edited/uncommitted.md": "New."})
    author.publish(author.folder(name="secret", visibility="private"))
    ggui("plugin", "publish", source / "by-hand")

    outcomes = run(source, status=1)
    assert "1.0.0, is private" in outcomes["secret"]["detail"]
    assert "ggui.plugin.json says private" in outcomes["marked"]["detail"]
    assert [anonymous.get(author.route(name)).status_code for name in names[:2]] == [404, 404]
    assert outcomes["by-hand"]["status"] == "unchanged"
    edited, clean = (
        answer(anonymous.get(author.route(name, "1.1.0")))["manifest"]["origin"]
        for name in names[3:]
    )
    assert (edited, clean) == ({"path": "edited"}, {"commit": head, "path": "clean"})

    outcomes = run(source, "--private", "--name", f"{author.tag}-2", "--take-over", status=1)
    assert outcomes["secret"]["status"] == outcomes["marked"]["status"] == "published"
    assert "1.1.0 is already public" in outcomes["clean"]["detail"]


def test_another_source_replaces_nothing_unasked(run, author, github, tmp_path):
    names = ("review", "by-hand", "moved")
    for name, url in zip(
        names, ("git@github.com:acme/first", None, "git@github.com:acme/second"), strict=True
    ):
        author.publish(
            author.folder(name=name, origin={"path": name} | ({"url": url} if url else {}))
        )
    clone = Clone(author.marketplace(*names[:2]), tmp_path / "clone")
    entries = ({"name": name, "source": f"./{name}"} for name in names)
    files = claude_marketplace(f"{author.tag}-2", *entries)
    for name in names:
        files |= plugin(name, name, version="2.0.0")
    blueprints = {"plugins": {"Moved": {"packagePath": "moved", "latestVersion": "1.0.0"}}}
    commit(github / "acme/second.git", files | {"marketplace.json": blueprints})

    outcomes = run("acme/second", status=1)
    assert "comes from git@github.com:acme/first" in outcomes["review"]["detail"]
    assert f"served by the marketplace {author.tag};" in outcomes["by-hand"]["detail"]
    assert outcomes["moved"]["status"] == "published"
    assert re.search("babysitter.*plugin moved; rename.*--path", outcomes["Moved"]["detail"])
    assert set(clone.pull().versions.values()) == {"1.0.0"}
    run("acme/second", "--take-over", "--path", ".claude-plugin/marketplace.json")
    assert set(clone.pull().versions.values()) == {"2.0.0"}


def test_a_remote_source_reaches_no_local_file(run, author, github, tmp_path):
    commit(local := tmp_path / "local", plugin(".", "url", version="1.0.0"))
    source = write(
        github / "acme/market.git",
        plugin("linked", "linked") | plugin("absolute-link", "absolute-link"),
    )
    (source / "linked/key").symlink_to("../../../../local/commands/go.md")
    (source / "absolute-link/key").symlink_to(local / "commands/go.md")
    sources = {
        "linked": "./linked",
        "absolute-link": "./absolute-link",
        "up": "../../../local",
        "absolute": str(local),
        "url": {"source": "url", "url": f"file://{local}"},
        "path": {"source": "url", "url": str(local)},
        "subdir": {"source": "github", "repo": "acme/market", "path": "../.."},
    }
    commit(
        source,
        claude_marketplace(author.tag, *({"name": n, "source": s} for n, s in sources.items())),
    )
    outcomes = run("acme/market", status=1)
    assert statuses(outcomes) == dict.fromkeys(sources, "failed")
    assert all(
        re.search("outside its|absolute path|on this machine", row["detail"])
        for row in outcomes.values()
    )


def test_a_babysitter_marketplace_below_the_root_imports_privately(
    run, author, anonymous, tmp_path
):
    entry = {
        "name": "x",
        "description": "D" * 300,
        "latestVersion": "1.1.0",
        "versions": ["1.1.0"],
        "packagePath": "plugins/x",
        "tags": ["A b"],
        "author": "Team",
    }
    commit(
        tmp_path / "source",
        {
            "a/marketplace.json": {"name": "Healthcare", "plugins": {"lint@example.test": entry}},
            "a/plugins/x/install.md": "Do.",
        },
    )
    outcomes = run(f"file://{tmp_path}/source", "--path", "a", "--private", "--name", author.tag)
    assert outcomes["lint@example.test"]["artifactId"] == f"{author.scope}/lint-example-test"
    assert anonymous.get(author.route("lint-example-test")).status_code == 404
    clone = Clone(
        f"{author.url}/m/{author.tag}.git".replace("://", f"://x:{author.token}@"),
        tmp_path / "clone",
    )
    ours = {"name": "lint@example.test", "packagePath": f"plugins/{author.tag}/lint-example-test"}
    assert clone.json("marketplace.json")["plugins"] == {"lint@example.test": entry | ours}


def test_reserved_names_policies_and_dead_sources(ggui, author, github, tmp_path, new_server):
    commit(github / "acme/market.git", claude_marketplace("Agent-Skills"))
    command, policy = ("marketplace", "import", "--scope", author.scope), tmp_path / "settings.json"
    allowed = {"source": "github", "repo": "acme/market"}
    for known, cause in [
        (None, "--name"),
        ([allowed], "--name"),
        ([], "not in strictKnownMarketplaces"),
        (
            [allowed | {"ref": "v2"}, allowed | {"repo": "acme/market2"}],
            "not in strictKnownMarketplaces",
        ),
    ]:
        policy.write_text(
            json.dumps(
                {"extraKnownMarketplaces": {}}
                if known is None
                else {"strictKnownMarketplaces": known}
            )
        )
        assert cause in ggui.fails(*command, "acme/market", "--policy", policy)
    dead = new_server(lambda request: Reply(status=404)).url.replace("://", "://me:hunter2@")
    error = ggui.fails(*command, f"{dead}/a.git")
    assert "cannot fetch" in error and "hunter2" not in error
