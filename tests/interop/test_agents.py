"""The other agents' own commands, as docs/marketplaces.md gives them."""

import pytest

from tests.support.web import TlsFront

SKILL = "---\nname: write-memo\ndescription: Writes a memo.\n---\nThe words that were published."
COMMANDS = {
    "codex": ["plugin marketplace add {url}", "plugin add memo@{name}"],
    "qwen": ["extensions install {url}:memo --consent"],
    "droid": ["plugin marketplace add {url}", "plugin install memo@{name}"],
    "skills": ["add {url} --skill write-memo --agent claude-code --global --yes"],
    "gemini": ["skills install {url} --path plugins/{scope}/memo/skills --consent"],
    "copilot": ["plugin marketplace add {url}#plugins", "plugin install memo@{name}"],
    "apm": [
        "marketplace add {url} --ref plugins --name {name}",
        "install memo@{name} --target claude",
    ],
}


@pytest.mark.parametrize("visibility", ["public", "private"])
@pytest.mark.parametrize("client", COMMANDS)
def test_an_agent_installs_a_skill(machine, ggui, author, cleanup, client, visibility):
    folder = ggui.create("plugin", f"{author.scope}/memo", "--visibility", visibility)
    (folder / "skills/write-memo").mkdir(parents=True)
    (folder / "skills/write-memo/SKILL.md").write_text(SKILL)
    ggui("plugin", "publish", folder)
    url = author.marketplace("memo", private=visibility == "private")
    if client == "apm":  # it takes only HTTPS
        cleanup((front := TlsFront(author.url, machine.home / "cert.pem")).close)
        url, author.url = url.replace(author.url, front.url), front.url
        machine.settings = dict.fromkeys(("GIT_SSL_CAINFO", "SSL_CERT_FILE"), front.certificate)
    if visibility == "private":
        machine.remember_token(author)
        if client == "gemini":  # it runs git without the user's configuration
            url = url.replace("://", f"://x:{author.token}@")
    for command in COMMANDS[client]:
        machine.run(client, *command.format(url=url, name=author.tag, scope=author.tag).split())
    copies = [
        path for path in machine.home.rglob("SKILL.md") if "were published" in path.read_text()
    ]
    # A clone of the marketplace, which has plugins/SCOPE in its path, is not yet an install.
    assert [path for path in copies if f"/plugins/{author.tag}/memo/skills" not in str(path)], (
        copies
    )
