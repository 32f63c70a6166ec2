"""A mistake in how the command is called is named before anything is sent or written."""

import shlex

import pytest

from tests.support.repositories import write

FILES = {
    "empty/notes.txt": "",
    "setup/install.md": "Install.",
    "listless/marketplace.json": "{}",
    "unversioned/.claude-plugin/plugin.json": '{"name": "unversioned"}',
    "policy.json": '{"strictKnownMarketplaces": true}',
    "misspelt.json": '{"strictKnownMarketplace": []}',
    "lockdown.json": '{"strictKnownMarketplaces": []}',
}
IMPORT = "marketplace import --scope @acme"


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("gadget search --registry ftp://127.0.0.1", 1, "must be an http:// or https:// URL"),
        ("gadget search --registry http://me@127.0.0.1", 1, "may hold no user"),
        ("gadget search --token 'two words'", 1, "the token holds a space"),
        ("gadget publish --key k --sign sigstore", 2, "--key cannot go with"),
        ("gadget yank @acme/map --reason Broken", 2, "name one version"),
        ("gadget create @acme/map --hook map", 2, "it must be"),
        ("plugin publish setup --scope 'A B'", 2, "a scope is @ followed by"),
        ("plugin publish setup --scope @acme", 1, "ggui babysitter"),
        ("plugin publish empty --scope @acme", 1, "there is no .claude-plugin/plugin.json"),
        ("plugin publish unversioned --scope @acme", 1, "has no version"),
        (f"{IMPORT} 'no such thing'", 1, "is not a folder, a git URL or owner/repo"),
        (f"{IMPORT} empty", 1, "has no .claude-plugin/marketplace.json"),
        (f"{IMPORT} listless", 1, 'has no "plugins"'),
        (f"{IMPORT} empty --policy policy.json", 1, "must be a list"),
        (f"{IMPORT} empty --policy misspelt.json", 1, 'did you mean "strictKnownMarketplaces"?'),
        (f"{IMPORT} empty --policy lockdown.json", 1, "is not in strictKnownMarketplaces"),
        (f"{IMPORT} http://127.0.0.1:9/a.git --policy lockdown.json", 1, "is not in strictKnown"),
    ],
)
def test_a_mistake_in_the_arguments(ggui, command, status, cause):
    write(ggui.app, FILES)
    assert cause in ggui.fails(*shlex.split(command), status=status)


def test_a_mistake_in_the_environment(ggui):
    search = ("gadget", "search")
    assert "GGUI_TIMEOUT is 'soon'" in ggui.fails(*search, GGUI_TIMEOUT="soon")
    assert "needs --token" in ggui.fails(*search, "--auth=bearer", GGUI_REGISTRY_TOKEN=None)
    assert "You were not logged in" in ggui("logout").out


def test_a_readme_past_the_limit(offline_ggui):
    folder = offline_ggui.create("blueprint", "@acme/note")
    (folder / "README.md").write_text("long " * 60_000)
    error = offline_ggui.fails("blueprint", "publish", "--dry-run", cwd=folder)
    assert "README.md is over the limit of 256 KiB" in error
