"""Claude Code itself judges `validate`, and the served copy against its source."""

import json
import re

import pytest

from cli.marketplaces.validating import _check
from tests.interop.variations import variation
from tests.support.plugin_cases import CASES, import_case
from tests.support.repositories import commit, write


def load(machine, address, marketplace, name):
    """What the client's errors are, and what it has loaded."""
    for step in (("marketplace", "add", address), ("install", f"{name}@{marketplace}")):
        if (done := machine.attempt("claude", "plugin", *step)).returncode:
            return [done.stderr], {}
    listed = json.loads(machine.run("claude", "plugin", "list", "--json"))
    errors = [error for each in listed for error in each.get("errors", ())]
    details = machine.attempt("claude", "plugin", "details", f"{name}@{marketplace}").stdout
    parts = re.findall(r"(?m)^  (\w[\w ]+) \([1-9]\d*\)  (.+?)(?:  |$)", details)
    return errors, {label: sorted(names.split(", ")) for label, names in parts}


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "told" not in case])
def test_a_case_loads(ggui, author, machine, tmp_path, name):
    case = CASES[name]
    url = import_case(ggui, author, tmp_path, case)
    errors, loaded = load(machine, url, author.tag, case.get("install", "p"))
    names = {name for names in loaded.values() for name in names}
    assert errors == [] and names >= {*case["shows"]} and names.isdisjoint(case.get("hides", ()))


def objections(machine, folder):
    """What the client's own validator holds against files that it would drop without an error."""
    folder = folder / "p" if (folder / "p").is_dir() else folder
    (folder / ".claude-plugin/marketplace.json").unlink(missing_ok=True)
    if not (folder / ".claude-plugin/plugin.json").exists():  # or it would not read .mcp.json
        write(folder, {".claude-plugin/plugin.json": {"name": "p"}})
    report = json.loads(machine.attempt("claude", "plugin", "validate", "--json", folder).stdout)
    parts = [*report["contents"], report["manifest"]]
    return [error["message"] for part in parts for error in part["errors"]]


@pytest.mark.parametrize("seed", range(240))
def test_a_variation_is_judged_and_served_as_the_client_has_it(
    ggui, author, new_machine, tmp_path, seed
):
    files, name = variation(seed)
    commit(tmp_path, files)
    errors, loaded = load(machine := new_machine(), tmp_path, "src", name)
    findings = _check(tmp_path / ".claude-plugin/marketplace.json", tmp_path, frozenset())
    faults = {each.path for each in findings if each.level == "error"}
    is_mended = any("mends this" in each.fix for each in findings)
    if faults == {"$.plugins[0].version"}:  # an import numbers versions itself
        assert errors
        faults, is_mended = set(), True
    is_valid = not faults
    flags = ("--scope", author.scope, "--name", author.tag, "--json")
    url = ggui("marketplace", "import", tmp_path, *flags, status=0 if is_valid else 1).json["url"]
    if not is_valid:
        assert errors or objections(machine, tmp_path), findings
        return
    assert is_mended or not errors
    served_errors, served = load(new_machine(), url, author.tag, name)
    assert served_errors == []
    if not errors:
        # The client passes over a .mcp.json with a byte-order mark in silence.
        was_unread = any(".mcp.json" in each.message for each in findings)
        assert served == loaded | ({"MCP servers": served["MCP servers"]} if was_unread else {})
