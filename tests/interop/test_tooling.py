import json
from pathlib import Path

import pytest

from tests.support.cases import check_case, read_cases, write_gadget
from tests.support.programs import ROOT, require_program

CASES = read_cases("tests/interop/tooling.toml")["cases"]


def install(ggui, folder, names):
    (ggui.home / "bin/node").symlink_to(Path(require_program("node")).resolve())
    link_packages(folder, names)


def link_packages(folder, names):
    """As pnpm does it: only what is named is in sight, and each is a link."""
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


def advised_lines(ggui, folder, *starts):
    warnings = ggui("gadget", "pack", folder).err
    assert "restyles the whole UI" in warnings
    lines = [line.strip() for line in warnings.splitlines()]
    return warnings, "\n".join(line for line in lines if line.startswith(starts))


def test_the_advice_for_tailwind_4_keeps_its_options(ggui, author, host, tmp_path):
    case = CASES["tailwind-4-with-options"]
    install(ggui, tmp_path, case["installed"])
    _, recipe = advised_lines(ggui, write_gadget(tmp_path, author.scope, case), "@")
    followed = {"source": case["source"], "files": case["files"] | {"a.css": recipe}}
    check_case(ggui, author, host, tmp_path, followed)


def test_the_advice_for_tailwind_3_ends_the_warning(ggui, author, host, tmp_path):
    case = CASES["tailwind-3-with-its-reset"]
    install(ggui, tmp_path, case["installed"])
    warnings, rule = advised_lines(ggui, write_gadget(tmp_path, author.scope, case), ":where")
    setting = warnings.partition("in its config: ")[2].splitlines()[0]
    files = {
        "a.css": case["files"]["a.css"] + rule,
        "../tailwind.config.cjs": f"module.exports = {{ {setting} }};",
    }
    check_case(ggui, author, host, tmp_path, {"source": case["source"], "files": files})


@pytest.mark.parametrize(
    ("name", "hoisted"),
    [
        ("tailwind-3", ["tailwindcss", "@tailwindcss/postcss"]),
        ("tailwind-as-the-warning-advises", ["tailwindcss-3"]),
    ],
)
def test_the_nearest_tailwind_compiles(ggui, author, host, tmp_path, name, hoisted):
    link_packages(tmp_path, hoisted)
    install(ggui, tmp_path / "package", CASES[name]["installed"])
    check_case(ggui, author, host, tmp_path / "package", CASES[name])
