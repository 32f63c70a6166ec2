import json
from pathlib import Path

import pytest

from tests.support.cases import check_case, read_cases, write_gadget
from tests.support.programs import ROOT, require_program

CASES = read_cases("tests/interop/tooling.toml")["cases"]


def install(ggui, folder, names):
    """As pnpm does it: only what is named is in sight, and each is a link."""
    (ggui.home / "bin/node").symlink_to(Path(require_program("node")).resolve())
    for name in names:
        package = ROOT / ".scratch/gadgets/node_modules" / name
        link = folder / "node_modules" / json.loads((package / "package.json").read_text())["name"]
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(package)


@pytest.mark.parametrize("name", CASES)
def test_the_projects_own_tools_compile_its_styles(ggui, author, host, tmp_path, name):
    install(ggui, tmp_path, CASES[name]["installed"])
    check_case(ggui, author, host, tmp_path, CASES[name])


@pytest.mark.parametrize("name", ["tailwind-with-its-reset", "tailwind-3", "sass"])
def test_one_setting_keeps_every_program_of_the_project_from_running(offline_ggui, tmp_path, name):
    install(offline_ggui, tmp_path, CASES[name]["installed"])
    (node := offline_ggui.home / "bin/node").unlink()
    node.write_text(f"#!/bin/sh\necho > {tmp_path}/ran\n")
    node.chmod(0o755)
    folder = write_gadget(tmp_path, "@acme", CASES[name])
    assert "GGUI_ESBUILD" in offline_ggui.fails("gadget", "pack", folder, GGUI_ESBUILD="builtin")
    assert not (tmp_path / "ran").exists()
    assert "Node.js stopped" in offline_ggui.fails("gadget", "pack", folder)
    assert (tmp_path / "ran").exists()
