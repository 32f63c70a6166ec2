"""ggui's own command has the same name as ours."""

import os
import subprocess

import pytest

from tests.support.programs import BIN

pytestmark = pytest.mark.own_process


def program(folder, script):
    folder.mkdir()
    (folder / "ggui").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "ggui").chmod(0o755)
    return folder


def test_gguis_verbs_go_to_the_next_ggui_that_is_not_ours(offline_ggui, tmp_path):
    shim = program(tmp_path / "shim", f'{BIN}/ggui "$@"')
    theirs = program(tmp_path / "theirs", 'read line; printf "%s|" "$line" "$@"; exit 7')
    later = program(tmp_path / "later", "exit 8")
    path = os.pathsep.join(map(str, [BIN, shim, theirs, later]))
    passed = offline_ggui("serve", "--help", "a b", PATH=path, stdin="typed\n", status=7)
    assert passed.out == "typed|serve|--help|a b|"
    assert "No such command" in offline_ggui.fails("serv", PATH=path, status=2)
    assert "no installed artifacts" in offline_ggui("list", PATH=path).err


def test_with_no_other_ggui_it_says_how_to_run_that(offline_ggui):
    error = offline_ggui.fails("serve", "--port", "1", PATH=str(BIN))
    assert "`npx @ggui-ai/cli serve --port 1`" in error
    assert "`ggui gadget dev`" in offline_ggui.fails("dev")


def test_under_its_second_name_its_advice_has_that_name(offline_ggui):
    done = subprocess.run(
        [BIN / "ggui-market", "list"],
        cwd=offline_ggui.home,
        env=offline_ggui.environment,
        capture_output=True,
        text=True,
    )
    assert "`ggui-market init`" in done.stderr and "ggui.json" in done.stderr
