import json
import re
import shutil

import pytest

from tests.support.repositories import write

NAME = "setup@example.test"


@pytest.fixture
def babysitter(machine):
    def run(verb, *arguments, succeeds=True):
        printed = machine.run(
            "babysitter", f"plugin:{verb}", *arguments, "--global", "--json", succeeds=succeeds
        )
        return json.loads(printed) if succeeds else printed

    return run


@pytest.fixture
def release(ggui, author):
    folder = ggui.create("babysitter", f"{author.scope}/setup")

    def publish(version, *flags, **migrations):
        write(folder, {f"migrations/{name}.md": text for name, text in migrations.items()})
        ggui("babysitter", "publish", folder, "--name", NAME, "--version", version, *flags)

    return publish


def test_add_install_migrate_two_steps_yank_update(babysitter, author, release):
    which = ("--plugin-name", NAME, "--marketplace-name", author.tag)

    def update():
        result = babysitter("update", *which)
        babysitter("update-registry", *which, "--plugin-version", result["toVersion"])
        return [(step["to"], step["instructions"]) for step in result["migrations"]]

    release("1.0.0")
    babysitter("add-marketplace", "--marketplace-url", author.marketplace("setup-example-test"))
    assert NAME in str(babysitter("list-plugins", "--marketplace-name", author.tag))
    assert "# Install Setup" in babysitter("install", *which)["instructions"]
    babysitter("update-registry", *which, "--plugin-version", "1.0.0")
    release("1.1.0", **{"1.0.0_to_1.1.0": "First."})
    release("1.2.0", **{"1.1.0_to_1.2.0": "Second."})
    babysitter("update-marketplace", "--marketplace-name", author.tag)
    assert update() == [("1.1.0", "First."), ("1.2.0", "Second.")]
    author.yank("setup-example-test", "1.2.0")
    [(version, note)] = update()
    assert version == "1.1.0" and "The author gave no migration" in note


def test_a_private_marketplace_needs_a_token(babysitter, machine, author, release):
    release("1.0.0", "--visibility", "private")
    add = (
        "add-marketplace",
        "--marketplace-url",
        author.marketplace("setup-example-test", private=True),
    )
    assert "Username" in babysitter(*add, succeeds=False)
    machine.remember_token(author)
    babysitter(*add)
    assert (
        babysitter("install", "--plugin-name", NAME, "--marketplace-name", author.tag)["version"]
        == "1.0.0"
    )


def test_after_a_reset_it_needs_the_steps_that_are_printed(
    babysitter, machine, ggui, author, release
):
    release("1.0.0")
    url = author.marketplace("setup-example-test")
    release("1.1.0")
    babysitter("add-marketplace", "--marketplace-url", url)
    author.yank("setup-example-test", "1.1.0")
    steps = ggui("marketplace", "reset", author.tag, "--yes").out
    babysitter("update-marketplace", "--marketplace-name", author.tag, succeeds=False)
    folder, command = re.search("Babysitter: delete ~/(\\S+), then `(.*)`", steps).groups()
    shutil.rmtree(machine.home / folder)
    machine.run(*command.split())
    assert (
        babysitter("install", "--plugin-name", NAME, "--marketplace-name", author.tag)["version"]
        == "1.0.0"
    )
