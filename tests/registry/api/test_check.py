import json
from pathlib import Path

import pytest

from registry.models import Version
from tests.support.author import answer

CASES = json.loads((Path(__file__).parents[2] / "vectors/gate.json").read_bytes())


def check(author, **body):
    return answer(author.http.post("/conformance/check", content=json.dumps(body)))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.own_setup
def test_vector(author, case):
    report = check(author, **{key: case[key] for key in ("manifest", "bundle") if key in case})
    assert sorted({error["code"] for error in report["errors"]}) == case["codes"]
    assert report["ok"] == (not case["codes"])


def test_issues_repeat_the_errors_with_dotted_paths(author):
    report = check(author, manifest=author.gadget(tags=["ok", "No"])["manifest"])
    assert report["errors"][0]["path"] == ["tags", 1]
    assert report["issues"] == [report["errors"][0] | {"path": "tags.1"}]


def test_a_passing_check_gives_warnings_and_publishes_nothing(author):
    contract = {"propsSpec": {"properties": {"title": {"schema": {}, "required": True}}}}
    report = check(author, manifest=author.blueprint(contract=contract)["manifest"])
    assert report["ok"] and report["warnings"][0]["code"] == "blueprint_runtime_probe_skipped"
    assert not Version.objects.filter(published_by=author.user).exists()


def test_half_a_surrogate_pair_is_not_a_bundle(author):
    report = check(author, manifest=author.gadget()["manifest"], bundle="// \ud83d")
    assert report["errors"][0]["code"] == "bundle_parse_error"


def test_a_blueprint_with_a_bundle_fails_the_check(author):
    [error] = check(author, manifest=author.blueprint()["manifest"], bundle="a")["errors"]
    assert error == {"code": "manifest_invalid", "message": "a blueprint has no bundle.js"}
