import pytest

from tests.support.cases import check_case, read_cases
from tests.support.programs import ROOT

CASES = {
    name: case
    for file in ("gadgets", "libraries")
    for name, case in read_cases(f"tests/interop/{file}.toml")["cases"].items()
}


@pytest.mark.parametrize("name", CASES)
def test_a_gadget_made_of_npm_packages_works_in_the_host(ggui, author, host, tmp_path, name):
    (tmp_path / "node_modules").symlink_to(ROOT / ".scratch/gadgets/node_modules")
    check_case(ggui, author, host, tmp_path, CASES[name])
