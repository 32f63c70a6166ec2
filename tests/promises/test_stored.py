"""What a release stored opens, whole."""

import json
import shutil

import pytest

from tests.promises import making_later
from tests.promises.making import answers_of, commits_of, routes_of
from tests.promises.releases import FIRST_RELEASE, RELEASES, URL, unpack
from tests.support.author import answer
from tests.support.programs import eventually
from tests.support.services import Postgres

pytestmark = pytest.mark.own_setup


def kept_of(now, before):
    """`now`, less the fields that have been added since."""
    if isinstance(now, dict) and isinstance(before, dict):
        return {key: kept_of(value, before[key]) for key, value in now.items() if key in before}
    if isinstance(now, list) and isinstance(before, list) and len(now) == len(before):
        return list(map(kept_of, now, before))
    return now


def check_that_the_app_is_mended_and_its_lock_kept(ggui, app, verified):
    """Those releases wrote a blueprint's entry point in a form that `ggui serve` cannot find."""
    before = {path: path.read_bytes() for path in app.rglob("*") if path.is_file()}
    assert "needs mending" in ggui("audit", cwd=app).out
    said = ggui("install", "--frozen", "--strict", cwd=app).out
    assert "Mended @acme/" in said and verified in said
    changed = {path.name for path, content in before.items() if path.read_bytes() != content}
    assert changed == {"ggui.ui.json"}
    for path in app.glob(".ggui/*/*/ggui.ui.json"):
        assert app / json.loads(path.read_text())["entryPoint"] == path.with_name("index.tsx")
    assert "all in place" in ggui("install", "--frozen", "--strict", cwd=app).out
    assert "mending" not in ggui("list", cwd=app).out


def check_that_its_rejection_is_told(client):
    [rejection] = answer(client.get("/pkg/@acme/reviewed/1.2.0/powers"))["rejections"]
    assert (rejection["by"], rejection["reason"]) == ("author", "Too soon")


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("way", ["data folder", "backup into SQLite", "backup into PostgreSQL"])
def test_a_releases_registry_goes_on_as_it_was(
    release, way, tmp_path, cleanup, new_registry, new_shell, issuer
):
    stored, postgres = unpack(release, tmp_path), Postgres()
    cleanup(postgres.remove)
    settings = making_later.settings(issuer) | {"GGUI_PUBLIC_URL": URL}
    registry = new_registry(postgres if "PostgreSQL" in way else None, **settings)
    if way == "data folder":
        shutil.copytree(stored / "data", registry.data)
    else:
        restored = registry.manage("restore", stored / "backup.zip")
        assert restored.returncode == 0, restored.stderr
    registry.serve()
    noted = json.loads((stored / "noted.json").read_text())
    for body in (each.get("body") for each in noted["answers"].values()):
        if isinstance(body, dict) and body.get("quarantined"):  # corrected: it told too much
            identity = ("kind", "scope", "name", "version", "visibility")
            body["manifest"] = {key: body["manifest"][key] for key in identity}
    answers = answers_of(registry, noted["token"], routes_of(release))
    assert kept_of(answers, noted["answers"]) == noted["answers"]
    for typed in ("myplugins", "my-plugni", "summarising"):  # the last is one of its commands
        found = answer(registry.client().get("/search", params={"q": typed, "kind": "all"}))
        assert [row["artifactId"] for row in found["results"]] == ["@acme/my-plugin"], typed
    commits = commits_of(registry, tmp_path / "clone.git")
    assert commits[-len(noted["commits"]) :] == noted["commits"]
    if release != FIRST_RELEASE:
        assert commits_of(registry, tmp_path / "held.git", "held") == noted["held commits"]
        dated = "Marketplace.objects.filter(deleted_at__lt=timezone.now() - timedelta(minutes=1))"
        code = f"from django.utils import timezone; from datetime import timedelta; print(*{dated})"
        assert registry.manage("shell", "-c", code).stdout.splitlines()[-1] == "gone (deleted)"
        issuer.id_token = {"sub": "successor"}
        issuer.userinfo = {"sub": "successor", "email_verified": True}
        issuer.userinfo["email"] = f"{making_later.SIGNED_ON}@example.test"
        assert "@acme" not in making_later.signs_on(registry, issuer).get("/settings/scopes").text
        issuer.behave_as_usual()
        assert "@acme" in making_later.signs_on(registry, issuer).get("/settings/scopes").text
        check_that_its_rejection_is_told(registry.client(noted["token"]))
    powers = "/pkg/@acme/my-plugin/0.0.1/powers"
    eventually(lambda: answer(registry.client().get(powers))["inspected"])
    checked = registry.manage("fsck")
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert "http://up.test" in registry.manage("mirror", "list").stdout

    ggui = new_shell()
    ggui.environment |= {"GGUI_REGISTRY": URL, "http_proxy": registry.url}
    shutil.copytree(stored / "app", ggui.app, dirs_exist_ok=True)
    shutil.copytree(stored / ".ggui", ggui.home / ".ggui")
    check_that_the_app_is_mended_and_its_lock_kept(ggui, ggui.app, "Verified 3 artifacts")
    if release != FIRST_RELEASE:
        check_that_the_app_is_mended_and_its_lock_kept(ggui, stored / "second app", "Verified 2")
        assert "Installed @acme/my-gadget" in ggui("install", cwd=stored / "second app").out
        ggui("audit", cwd=stored / "second app")
    assert "author" in ggui("whoami").out
    published = ggui(
        "blueprint", "publish", ggui.create("blueprint", "@acme/my-blueprint"), "--bump", "patch"
    )
    assert "key" not in published.err.replace("signed with your key", "")  # the stored one served
    ggui("update")  # which would refuse another signer
    assert "@acme/my-blueprint@0.0.2" in ggui.lock["artifacts"]
    eventually(lambda: "trial" in answer(registry.client().get("/pkg/upstream/timer/1.0.0")))
    assert "Traceback" not in registry.log.read_text()
