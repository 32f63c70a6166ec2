"""Each agent's commands, run on a fresh machine just as a marketplace's page prints them."""

import html
import json
import re

import pytest
from django.utils.html import strip_tags

from tests.support.repositories import write
from tests.support.web import TlsFront

SKILL = "---\nname: {}\ndescription: Writes a memo.\n---\nThe words that were published."
# What a person would answer at their prompts.
ANSWERS = {
    "Claude Code": "",
    "Codex": "",
    "Qwen Code": "",
    "Droid": "",
    "skills": " --agent claude-code --global --yes",
    "Gemini CLI, for skills": "",
    "Copilot CLI": "",
    "apm, over HTTPS": "",
}


def printed_for(client, page):
    section = page.partition(f'data-client="{client}"')[2].partition("data-client=")[0]
    commands = re.findall(r'class="command"><code>(.*?)</code>', section.partition("</details>")[0])
    assert commands
    return [html.unescape(strip_tags(command)) for command in commands]


def installed_copies(machine, author):
    """A clone of the marketplace, which has plugins/SCOPE in its path, is not yet an install."""
    copies = [
        path for path in machine.home.rglob("SKILL.md") if "were published" in path.read_text()
    ]
    return [path for path in copies if f"/plugins/{author.tag}/memo/" not in str(path)]


@pytest.mark.parametrize("visibility", ["public", "private"])
@pytest.mark.parametrize("client", ANSWERS)
def test_an_agent_installs_a_skill(machine, ggui, author, visit, cleanup, client, visibility):
    folder = ggui.create("plugin", f"{author.scope}/memo", "--visibility", visibility)
    write(folder, {"skills/write-memo/SKILL.md": SKILL.format("write-memo")})
    ggui("plugin", "publish", folder)
    author.marketplace("memo", private=visibility == "private")
    commands = printed_for(client, visit(author).get(f"/m/{author.tag}").text)
    if client.startswith("apm"):
        cleanup((front := TlsFront(author.url, machine.home / "cert.pem")).close)
        commands = [command.replace(author.url, front.url) for command in commands]
        author.url = front.url
        machine.settings = dict.fromkeys(("GIT_SSL_CAINFO", "SSL_CERT_FILE"), front.certificate)
    if visibility == "private":
        machine.remember_token(author)
        machine.settings["GGUI_REGISTRY_TOKEN"] = author.token
    for command in commands:
        machine.run("sh", "-c", command + ANSWERS[client])
    assert installed_copies(machine, author)


@pytest.mark.parametrize(
    ("path", "name", "declared"),
    [
        ("skills/folder/SKILL.md", "named-otherwise", {}),
        ("SKILL.md", "at-the-root", {}),
        ("extra/one/SKILL.md", "one", {"skills": "./extra"}),
        ("extra/deep/one/SKILL.md", "too-deep", {"skills": "./extra/deep"}),
    ],
)
@pytest.mark.parametrize("client", ["skills", "Gemini CLI, for skills"])
def test_a_skill_in_an_unusual_place(machine, author, visit, client, path, name, declared):
    plugin_json = json.dumps({"name": "memo", "version": "1.0.0"} | declared)
    files = {path: SKILL.format(name), ".claude-plugin/plugin.json": plugin_json}
    author.publish(author.folder(name="memo", files=files))
    usual = {"skills/usual/SKILL.md": "---\nname: usual\ndescription: Another.\n---\n"}
    author.publish(author.folder(name="usual", files=usual))
    url = author.marketplace("memo", "usual")
    page = visit().get(f"/{author.scope}/memo").text
    if (client, name) == ("skills", "too-deep"):
        assert 'data-client="skills"' not in page
        refused = machine.attempt("skills", "add", url, "--skill", name, "--full-depth", "--yes")
        assert "No matching skills" in refused.stdout
        return
    for command in printed_for(client, page):
        machine.run("sh", "-c", command + ANSWERS[client])
    assert installed_copies(machine, author)


@pytest.mark.parametrize("page", ["/m/{tag}", "/{scope}/setup"])
def test_babysitter_gets_a_blueprints_instructions(machine, author, visit, page):
    author.publish(author.folder("babysitter", "setup", entry={"name": "set up@acme"}))
    author.marketplace("setup")
    text = visit().get(page.format(tag=author.tag, scope=author.scope)).text
    said = [machine.run("sh", "-c", command) for command in printed_for("Babysitter 0.0.187", text)]
    assert "Install 1.0.0." in said[-1]


def test_a_skill_from_the_browser_reaches_the_model(laptop, author, visit):
    author.marketplace(private=False)
    visitor = visit(author)
    shared = {"scope": author.scope, "visibility": "public", "text": SKILL.format("memo")}
    visitor.submit("/share", publish="", **shared)
    visitor.submit(f"/marketplaces/{author.tag}/manage", add=f"{author.scope}/memo")
    for command in printed_for("Claude Code", visitor.get(f"/{author.scope}/memo").text):
        laptop.run("sh", "-c", command)
    laptop.run("claude", "-p", "/memo:memo")
    assert "The words that were published." in json.dumps(laptop.model.requests)
