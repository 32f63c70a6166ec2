"""A program written against a release keeps working."""

import inspect
import json
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

from conformance.system.moved import MOVED
from conformance.system.renamed import RENAMED
from tests.promises.releases import FOLDER, RELEASES, SURFACE
from tests.support.programs import clean_environment


def takes_every_call(now, before):
    if before is None or now is None:
        return True
    by_position = [[p[0] for p in each if "POSITIONAL" in p[1]] for each in (now, before)]
    was_optional = {name: optional for name, _, optional in before}
    return (
        by_position[0][: len(by_position[1])] == by_position[1]
        and was_optional.keys() <= {name for name, _, _ in now}
        and all(optional or not was_optional.get(name, True) for name, _, optional in now)
    )


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_or_argument_of_a_release_is_gone(release, tmp_path):
    path = FOLDER / release / "surface.json"
    command = [sys.executable, "-P", SURFACE, path]
    now = json.loads(subprocess.check_output(command, env=clean_environment(tmp_path)))
    before = json.loads(path.read_text())
    assert sorted(before.keys() - now.keys()) == []
    assert [name for name in before if not takes_every_call(now[name], before[name])] == []


A, B = ["a", "POSITIONAL_OR_KEYWORD", False], ["b", "POSITIONAL_OR_KEYWORD", True]


@pytest.mark.parametrize(
    "now", [[A], [B, A], [A, [*B[:2], False]], [A, B, ["c", "KEYWORD_ONLY", False]]]
)
def test_a_lost_moved_or_newly_required_argument_is_noticed(now):
    assert takes_every_call([A, B, ["c", "KEYWORD_ONLY", True]], [A, B])
    assert not takes_every_call(now, [A, B])


def test_an_old_path_is_the_module_itself_and_can_be_run():
    assert import_module("accounts.changes") is import_module(MOVED["accounts.changes"])
    command = [sys.executable, "-m", "registry.site.roles", "no-such-role"]
    assert (
        "KeyError: 'no-such-role'" in subprocess.run(command, capture_output=True, text=True).stderr
    )


@pytest.mark.parametrize("module", RENAMED)
def test_each_old_name_leads_to_its_new_one(module):
    for old, new in RENAMED[module].items():
        class_name, _, member = old.partition(".")
        if not member:
            assert resolve_name(f"{module}:{old}") is resolve_name(new)
        elif ":" in new:
            alias = resolve_name(f"{module}:{old}")
            assert alias.fget(object()).__func__ is resolve_name(new)
        else:
            alias = resolve_name(f"{module}:{old}")
            assert alias.fget(SimpleNamespace(**{new: "its value"})) == "its value"
            assert new in inspect.getsource(resolve_name(f"{module}:{class_name}"))
