"""Whatever the real Claude Code runs from a plugin is among the powers that we list."""

import json
import os

import pytest

from conformance.marketplaces.archive import File
from conformance.marketplaces.parts import Plugin
from conformance.marketplaces.powers.inspection import inspect_plugin
from tests.interop.canaries import MANIFEST, Canary, variation
from tests.support.cases import read_cases
from tests.support.repositories import claude_marketplace, write

CASES = read_cases("tests/conformance/powers.toml")["cases"]
SEEDS = range(*map(int, os.environ.get("GGUI_TEST_SEEDS", "0-500").split("-")))


def folder_of(canary):
    return {
        path: File(content if isinstance(content, bytes) else content.encode(), False)
        for path, content in canary.files.items()
    }


def is_run(canary, laptop):
    source = laptop.home / "marketplace"
    write(source, {f"p/{path}": file.content for path, file in folder_of(canary).items()})
    write(source, claude_marketplace("m", canary.entry | {"source": "./p"}))
    write(laptop.project, {"a.x": "text"})
    laptop.run("claude", "plugin", "marketplace", "add", source)
    if laptop.attempt("claude", "plugin", "install", "p@m").returncode:
        return False
    laptop.model.calls = list(canary.calls)

    def has_run(screen=""):
        return (laptop.project / "canary").exists() or (laptop.home / "canary").exists()

    if canary.needs_a_terminal:
        laptop.open_in_a_terminal(canary.typed, until=has_run, seconds=15)
    else:
        laptop.attempt("claude", "-p", canary.typed)
    return has_run()


@pytest.mark.parametrize("name", CASES)
def test_the_client_runs_each_case_that_is_said_to_have_a_power(laptop, name):
    case = CASES[name]
    about = {"name": "p", "version": "1.0.0"} | json.loads(case.get("plugin", "{}"))
    canary = Canary(
        kinds=(),
        files={MANIFEST: json.dumps(about)} | case.get("files", {}),
        typed=case.get("typed", "hello"),
        calls=json.loads(case.get("calls", "[]")),
        needs_a_terminal=case.get("terminal", False),
    )
    assert is_run(canary, laptop) == (case.get("shows") != "")


@pytest.mark.parametrize("seed", SEEDS)
def test_what_the_client_runs_is_listed(laptop, seed, record_property):
    canary = variation(seed)
    powers = inspect_plugin(Plugin(canary.entry, folder_of(canary))).powers
    listed = [
        power for power in powers if power.kind in canary.kinds and canary.shows in power.what
    ]
    # A file that we cannot parse is listed as that, and `validate` refuses it.
    unreadable = [power for power in powers if "cannot be read" in power.what]
    was_run = is_run(canary, laptop)
    record_property("run", was_run)
    record_property("listed", "yes" if listed else "unreadable" if unreadable else "no")
    assert listed or unreadable or not was_run, canary
