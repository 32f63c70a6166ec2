import pytest

from cli.building.esbuild import Builder
from cli.errors import Failure
from conformance.javascript import tools
from conformance.textfile import UnreadableFile
from tests.support.cases import check_case, read_cases
from tests.support.programs import ROOT

CASES = {
    name: case
    for file in ("gadgets", "libraries")
    for name, case in read_cases(f"tests/interop/{file}.toml")["cases"].items()
}


@pytest.mark.parametrize("esbuild", ["builtin", "project"])
@pytest.mark.parametrize("name", CASES)
def test_a_gadget_made_of_npm_packages_works_in_the_host(
    ggui, author, host, tmp_path, name, esbuild
):
    (tmp_path / "node_modules").symlink_to(ROOT / ".scratch/gadgets/node_modules")
    ggui.environment["GGUI_ESBUILD"] = esbuild
    check_case(ggui, author, host, tmp_path, CASES[name])


SMALL_CASES = read_cases("tests/cli/building/gadgets.toml")["cases"]


@pytest.fixture
def with_esbuild(tmp_path):
    (tmp_path / "node_modules").mkdir()
    (tmp_path / "node_modules/esbuild").symlink_to(ROOT / ".scratch/gadgets/node_modules/esbuild")
    return tmp_path


@pytest.mark.parametrize("name", SMALL_CASES)
def test_the_projects_esbuild_gives_the_same_results(ggui, author, host, with_esbuild, name):
    check_case(ggui, author, host, with_esbuild, SMALL_CASES[name])


def test_the_projects_esbuild_sees_each_save_and_misreads_no_file(with_esbuild, monkeypatch):
    fallen_back, builtin = [], tools.build
    monkeypatch.setattr(tools, "build", lambda *given: fallen_back.append(1) or builtin(*given))

    def built(text, encoding="utf-8"):
        (entry := with_esbuild / "index.ts").write_text(f"export default '{text}", encoding)
        return Builder(with_esbuild).run(entry, ["--charset=utf8"]).code

    assert "één" in built("één'")
    with pytest.raises(Failure, match="does not bundle"):
        built("unclosed")
    assert "two" in built("two'") and not fallen_back
    assert "één" in built("één'", "utf-16")
    with pytest.raises(UnreadableFile, match="legacy"):
        built("één'", "latin-1")
