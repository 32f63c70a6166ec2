import json
import os
import re
import subprocess
from functools import partial

import pytest
from django.utils.html import strip_tags

from registry.models import Marketplace, MarketplaceEntry
from tests.support.author import answer
from tests.support.programs import eventually
from tests.support.repositories import git, plugin, write
from tests.support.visitor import operate, text_of

HOOKS = {
    "hooks": {
        "PreToolUse": [{"matcher": "Bash", "hooks": [{"type": "command", "command": "guard <in"}]}]
    }
}
FILES = {
    "README.md": "# Reviews code",
    "commands/check.md": "---\ndescription: Check the diff\n---\n!`git diff`",
    "agents/critic.md": "Be critical.",
    "skills/style/SKILL.md": "---\ndescription: >\n  Knows\n  our style\n---",
    "hooks/hooks.json": json.dumps(HOOKS),
    ".mcp.json": json.dumps({"mcpServers": {"db": {"command": "npx", "args": ["db-server"]}}}),
    "bin/run.sh": "true",
}


def test_a_plugins_page_and_diff_show_what_will_run(author, visit):
    author.publish(author.folder())
    entry = {
        "name": "review",
        "lspServers": {"go": {"command": "gopls", "extensionToLanguage": {".go": "go"}}},
    }
    author.publish(author.folder(version="1.1.0", files=FILES, entry=entry))
    url, visitor, base = author.marketplace("review"), visit(), f"/{author.scope}/review"
    page, (concerns, _, _) = (
        text_of(visitor.get(base)),
        text_of(visitor.get(f"{base}/diff")).partition("files differ"),
    )
    for runs in (
        "guard <inPreToolUse (Bash)",
        "npx db-serverat each start, as db",
        "goplswhen a file of its kind is used, as go",
        "bin/run.sh",
        "git diffwhen the command check is used",
    ):
        assert runs in page and runs in concerns
    for fact in (
        "checkCheck the diff",
        "critic",
        "styleKnows our style",
        "Reviews code",
        f"install review@{author.tag}",
    ):
        assert fact in page
    assert "Be critical." in text_of(visitor.get(f"{base}/1.1.0/source", file="agents/critic.md"))
    assert f"claude plugin marketplace add {url}" in text_of(
        visitor.get(f"/marketplaces/{author.tag}")
    )


def test_a_plugins_page_offers_to_install_only_the_version_that_is_served(
    ggui, author, stranger, visit
):
    author.publish(author.folder())
    author.marketplace("review")
    ggui("marketplace", "set", author.tag, "--review")
    for version in ("1.1.0", "1.2.0"):
        author.publish(author.folder(version=version))
    name, visitor = f"{author.scope}/review", visit()
    ggui("marketplace", "reject", author.tag, f"{name}@1.1.0")
    for version, standing in (("1.1.0", "was rejected"), ("1.2.0", "waits for a review")):
        page = text_of(visitor.get(f"/{name}/{version}"))
        assert f"{author.tag} serves 1.0.0, not this version. This one {standing}." in page
        assert "claude plugin install" not in page
    badges = re.findall(r"(\w+ \w+) " + author.tag, text_of(visitor.get(f"/{name}/versions")))
    assert badges == ["Waiting in", "Rejected in", "Served by"]

    theirs = {"name": f"aaa-{stranger.tag}", "scope": stranger.scope}
    answer(stranger.http.post("/v1/marketplaces", json=theirs), 201)
    add = {"add": [{"artifactId": name, "version": "1.0.0"}]}
    answer(stranger.http.post(f"/v1/marketplaces/{theirs['name']}/entries", json=add))
    page = text_of(visitor.get(f"/{name}/1.0.0"))
    assert f"install review@{author.tag}" in page and f"{theirs['name']} serves this" in page


def test_a_private_marketplaces_page_leaves_git_able_to_fetch_with_no_prompt(
    author, visit, tmp_path
):
    author.publish(author.folder())
    url = author.marketplace("review", private=True)
    shown = re.findall("<code>(git .*?)</code>", visit(author).get(f"/m/{author.tag}").text)
    steps = " && ".join(map(strip_tags, shown))
    write(tmp_path, {"typing.sh": f"#!/bin/sh\necho {author.token}"})
    (tmp_path / "typing.sh").chmod(0o700)
    machine = {"HOME": str(tmp_path), "PATH": os.environ["PATH"], "GIT_TERMINAL_PROMPT": "0"}
    fetch = partial(subprocess.run, ["git", "ls-remote", url], env=machine, capture_output=True)
    assert fetch().returncode != 0
    typing = machine | {"GIT_ASKPASS": str(tmp_path / "typing.sh")}
    subprocess.run(steps, shell=True, env=typing, check=True, capture_output=True)
    assert b"refs/heads/main" in fetch().stdout


def test_a_babysitter_page_and_a_private_marketplaces(author, stranger, visit):
    author.publish(author.folder("babysitter", files={"migrations/0.9.0_to_1.0.0.md": ""}))
    author.marketplace("review", private=True)
    page = text_of(visit(stranger).get(f"/{author.scope}/review"))
    assert (
        "Install 1.0.0." in page and "0.9.0_to_1.0.0.md" in page and "The marketplace" not in page
    )
    visit(stranger).get(f"/marketplaces/{author.tag}", 404)
    assert "plugin:add-marketplace" in visit(author).get(f"/marketplaces/{author.tag}").text


def test_a_readme_in_utf_16_is_shown(ggui, author, visit, tmp_path):
    write(tmp_path, plugin(".", "review", version="1.0.0"))
    (tmp_path / "README.md").write_text("# Révise le code", encoding="utf-16")
    ggui("plugin", "publish", tmp_path, "--scope", author.scope)
    assert ">Révise le code</h2>" in visit().get(f"/{author.scope}/review").text


def test_an_admin_manages_a_marketplace(author, admin, visit):
    author.publish(author.folder())
    visitor, form = visit(admin), "/admin/registry/marketplace/add/"
    scope = author.scope
    assert "reserved" in text_of(visitor.submit(form, name="builtin", scope=scope))
    visitor.submit(form, name=author.tag, scope=scope)
    operate(
        visitor,
        "add_or_pin_an_entry",
        Marketplace.objects.get(name=author.tag),
        artifact=f"{author.scope}/review",
    )
    assert (
        answer(author.http.get(f"/v1/marketplaces/{author.tag}"))["entries"][0]["version"]
        == "1.0.0"
    )
    operate(visitor, "remove", MarketplaceEntry.objects.get(marketplace__name=author.tag))
    assert answer(author.http.get(f"/m/{author.tag}/marketplace.json"))["plugins"] == []


@pytest.mark.live
def test_a_marketplaces_page_has_its_changes_its_commands_and_its_use(
    author, stranger, visit, tmp_path
):
    for name, version in (("review", "1.0.0"), ("lint", "1.0.0")):
        author.publish(author.folder(name=name, version=version))
    url, path = author.marketplace("review", "lint", private=True), f"/m/{author.tag}"
    author.add_member(stranger, "reader")
    assert "Fetched" not in visit(author).get(path).text
    author.publish(author.folder(version="1.1.0"))
    author.yank("lint", "1.0.0")
    for each in (author, stranger):
        git(tmp_path, "clone", url.replace("//", f"//x:{each.token}@"), each.name)
    git(tmp_path / author.name, "pull")
    visitor = visit(author)
    eventually(
        lambda: "Fetched 3 times in the last 30 days, by 2 accounts" in visitor.get(path).text
    )
    text = text_of(visitor.get(f"{path}.git"))
    changes = re.findall(r"/(\w+) is (no longer served|served at \d\.\d\.\d)", text)
    assert changes[:2] == [("review", "served at 1.1.0"), ("lint", "no longer served")]
    assert ("review", "served at 1.0.0") in changes[2:]
    assert f"copilot plugin marketplace add {url}#plugins" in text
    assert f"codex plugin add review@{author.tag}" in text
    assert text_of(visit().get(path, 404)) == text_of(visit().get("/m/nothing", 404))


def test_gemini_is_offered_only_skills_and_the_settings_have_every_entry(
    author, visit, monkeypatch
):
    monkeypatch.setattr("registry.catalog.marketplaces.PAGE_SIZE", 1)
    author.publish(author.folder(name="bare"))
    author.publish(author.folder(files=FILES))
    author.marketplace("bare", "review")
    first, second = (text_of(visit().get(f"/m/{author.tag}", page=number)) for number in (1, 2))
    assert "gemini" not in first and f"--path plugins/{author.tag}/review/skills" in second
    assert f'"review@{author.tag}": true' in first
