import json

import pytest

from tests.support.newcomer import demo, install_the_wheel, readme_script
from tests.support.programs import free_port
from tests.support.repositories import Clone, claude_marketplace, commit, plugin, write


@pytest.fixture
def claude(machine):
    return lambda *arguments, **options: machine.run("claude", "plugin", *arguments, **options)


@pytest.fixture
def release(ggui, author):
    folder = ggui.create("plugin", f"{author.scope}/review")

    def publish(version, *flags):
        (folder / "commands/summarise.md").write_text(f"---\ndescription: d\n---\nSay {version}.")
        ggui("plugin", "publish", folder, "--version", version, *flags)

    return publish


def installed(machine, author, name="review"):
    listed = json.loads((machine.home / ".claude/plugins/installed_plugins.json").read_bytes())
    [entry] = listed["plugins"][f"{name}@{author.tag}"]
    return entry["version"], machine.home / entry["installPath"]


@pytest.mark.parametrize("ending", [".git", "/marketplace.json"])
def test_add_install_update_yank_update(claude, machine, author, release, ending):
    def has(version):
        number, folder = installed(machine, author)
        return (
            number == version
            and f"Say {version}." in (folder / "commands/summarise.md").read_text()
        )

    def update():
        claude("marketplace", "update", author.tag)
        claude("update", f"review@{author.tag}")

    release("1.0.0")
    claude("marketplace", "add", author.marketplace("review").removesuffix(".git") + ending)
    claude("install", f"review@{author.tag}")
    assert has("1.0.0")
    release("1.1.0")
    update()
    assert has("1.1.0")
    author.yank("review", "1.1.0")
    update()
    assert has("1.0.0")


def test_a_private_marketplace_needs_a_token(claude, machine, author, release):
    release("1.0.0", "--visibility", "private")
    url = author.marketplace("review", private=True)
    claude("marketplace", "add", url, succeeds=False)
    machine.remember_token(author)
    claude("marketplace", "add", url)
    claude("install", f"review@{author.tag}")
    assert installed(machine, author)[0] == "1.0.0"


def test_the_printed_settings_are_those_that_claude_code_writes(
    claude, machine, ggui, author, release
):
    release("1.0.0")
    claude("marketplace", "add", author.marketplace("review"))
    claude("install", f"review@{author.tag}")
    written = json.loads((machine.home / ".claude/settings.json").read_bytes())
    printed = ggui("marketplace", "settings", author.tag).json
    assert {key: written[key] for key in printed} == printed


def test_an_import_of_what_it_refuses_validates_and_installs(
    claude, machine, ggui, author, tmp_path
):
    hooks = {"hooks": {"Stop": [{"hooks": [{"type": "command", "command": "true"}]}]}}
    entries = [
        {
            "name": "loose",
            "source": "./loose",
            "author": "A",
            "hooks": "./h.json",
            "agents": "./bots",
            "strict": False,
        },
        {"name": "both", "source": "./both", "commands": ["./commands/go.md"], "strict": False},
        {"name": "beside", "source": "../beside"},
    ]
    write(tmp_path, plugin("beside", "beside", version="1.0.0", author="A"))
    files = {
        "loose/h.json": hooks,
        "loose/bots/a.md": "---\nname: a\ndescription: d\n---\nA",
    } | plugin("both", "both")
    commit(tmp_path / "source", files | claude_marketplace(author.tag, *entries))
    url = ggui(
        "marketplace", "import", tmp_path / "source", "--scope", author.scope, "--json"
    ).json["url"]
    assert json.loads(claude("validate", "--json", Clone(url, tmp_path / "clone").folder))[
        "success"
    ]
    claude("marketplace", "add", url)
    for entry in entries:
        claude("install", f"{entry['name']}@{author.tag}")
        assert installed(machine, author, entry["name"])[1].is_dir()


def test_the_manuals_steps_move_an_installed_plugin_over(claude, machine, ggui, author, tmp_path):
    entry = {"name": "review", "source": "./review"}
    commit(
        tmp_path,
        claude_marketplace(author.tag, entry) | plugin("review", "review", version="1.0.0"),
    )
    claude("marketplace", "add", tmp_path)
    claude("install", f"review@{author.tag}")
    url = ggui("marketplace", "import", tmp_path, "--scope", author.scope, "--json").json["url"]
    claude("marketplace", "remove", author.tag)
    claude("marketplace", "add", url)
    claude("install", f"review@{author.tag}")
    settings = ggui("marketplace", "settings", author.tag, "--auto-update").json
    assert settings["extraKnownMarketplaces"][author.tag]["autoUpdate"] is True
    write(machine.home, {".claude/settings.json": settings})
    [listed] = json.loads(claude("marketplace", "list", "--json"))
    assert listed["url"] == url and installed(machine, author)[0] == "1.0.0"


@pytest.mark.parametrize("ending", [".git", "/marketplace.json"])
def test_it_recovers_after_a_reset(claude, machine, registry, ggui, author, release, ending):
    release("1.0.0")
    url = author.marketplace("review")
    release("1.1.0")
    claude("marketplace", "add", url.removesuffix(".git") + ending)
    claude("install", f"review@{author.tag}")
    registry.manage("quarantine", f"{author.scope}/review@1.1.0", "--reason", "A secret")
    ggui("marketplace", "reset", author.tag, "--yes")
    for version in ("1.0.0", "1.2.0"):
        claude("marketplace", "update", author.tag)
        claude("update", f"review@{author.tag}")
        assert installed(machine, author)[0] == version
        release("1.2.0")


def test_the_readmes_path_and_the_examples(machine, claude, tmp_path):
    with demo(install_the_wheel(tmp_path), tmp_path, port := free_port()) as printed:
        machine.run("bash", "-c", readme_script(printed, "A team's plugins into Claude Code"))
        assert "summarise" in claude("details", "review@team")
        claude("marketplace", "add", f"http://127.0.0.1:{port}/m/examples.git")
        for name, parts in (
            ("code-review", ("changes", "test-finder", "commit-messages")),
            ("release-notes", ("release-notes",)),
        ):
            claude("install", f"{name}@examples")
            details = claude("details", f"{name}@examples").partition("Skills")[2]
            assert all(part in details for part in parts), details
