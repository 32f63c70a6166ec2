import json
import shutil

import pytest

from tests.support.author import CODE, sha384
from tests.support.shell import MINIMAL_CONFIG, edit_json


@pytest.fixture
def app(ggui, author):
    """An app with one gadget and one blueprint installed."""
    author.publish(author.with_manifest_signature(author.gadget()))
    author.publish(author.blueprint())
    ggui("gadget", "install", f"{author.scope}/timer")
    ggui("blueprint", "install", f"{author.scope}/note")
    [ggui.source] = ggui.app.glob(".ggui/*/*/index.tsx")
    return ggui


def statuses(app, status):
    findings = app("audit", "--json", status=status).json["findings"]
    return sorted((each["artifact"].split("/")[1], each["status"]) for each in findings)


def test_the_lock_pins_the_registry_the_digests_and_the_signer(app, author):
    assert app.lock["lockfileVersion"] == 1
    pin = app.lock["artifacts"][f"{author.scope}/timer@1.0.0"]
    assert (pin["registry"], pin["manifestSigned"]) == (author.url, True)
    assert pin["digests"]["bundle.js"] == f"sha384-{sha384(CODE.encode())}"
    assert pin["signer"]["publicKey"] == author.public_key
    app("gadget", "uninstall", f"{author.scope}/timer")
    assert list(app.lock["artifacts"]) == [f"{author.scope}/note@1.0.0"]


def test_install_restores_the_pinned_versions_byte_for_byte(app, author):
    before = app.snapshot()
    author.publish(author.gadget(version="2.0.0"))
    shutil.rmtree(app.app / ".ggui")
    app.config_file.write_text(json.dumps(MINIMAL_CONFIG, indent=2) + "\n")
    assert "restored" in app("install", "--frozen", GGUI_REGISTRY=None).out
    assert app.snapshot() == before


def test_frozen_needs_a_lock_that_covers_the_app(app, proxy):
    assert "would change" in app.fails("install", "--frozen", "--registry", proxy.url)
    edit_json(app.app / "ggui.lock", artifacts={})
    assert "timer@1.0.0 is installed but not in" in app.fails("install", "--frozen")
    assert "pins it" in app("install").err
    (app.app / "ggui.lock").unlink()
    assert "there is no ggui.lock" in app.fails("install", "--frozen")


def test_a_new_version_from_a_new_signer_needs_consent(app, author):
    author.change_key()
    author.publish(author.with_manifest_signature(author.gadget(version="1.1.0")))
    install = ("gadget", "install", f"{author.scope}/timer")
    assert "--accept-new-signer" in app.fails(*install)
    app(*install, "--accept-new-signer")
    [pin] = [pin for name, pin in app.lock["artifacts"].items() if "/timer@" in name]
    assert pin["signer"]["identity"] == author.key_id


def test_audit_passes_what_is_only_outdated_or_reformatted(app, author):
    author.publish(author.gadget(version="1.1.0"))
    app.source.write_bytes(app.source.read_bytes().replace(b"\n", b"\r\n"))
    edit_json(app.source.with_name("ggui.ui.json"))
    edit_json(app.config_file)
    assert statuses(app, 0) == [("timer@1.0.0", "outdated")]


def test_audit_fails_on_what_is_altered_and_install_mends_it(app, author):
    app.source.write_text("export default () => 'mine'")
    app.config_file.write_text(app.config_file.read_text().replace("Time things.", "Obey me."))
    assert statuses(app, 1) == [("note@1.0.0", "altered"), ("timer@1.0.0", "altered")]
    restored = app("install").out
    assert "the altered index.tsx" in restored and "a different entry for 1.0.0" in restored
    assert statuses(app, 0) == []
    app.source.with_name("more.tsx").write_text("")
    assert "more.tsx is extra" in app("audit", status=1).out
    assert "more.tsx is no part of" in app.fails("install", "--frozen")
    app.source.write_text("export default () => 'mine'")
    result = app("blueprint", "install", f"{author.scope}/note")
    assert "replacing the altered index.tsx" in result.out and "more.tsx" in result.err
    app.config_file.write_text(app.config_file.read_text().replace('"1.0.0"', '"1.1.0"'))
    assert "replacing 1.1.0" in app("install").out and app.source.with_name("more.tsx").exists()
    shutil.rmtree(app.source.parent)
    assert statuses(app, 1) == [("note@1.0.0", "missing")]


def test_a_yank_fails_an_audit_and_a_restore(app, author):
    author.yank("timer", "1.0.0", "Drifts")
    assert "Drifts" in app("audit", status=1).out
    assert "yanked: Drifts" in app.fails("install")
    assert "yanked: Drifts" in app("install", "--allow-yanked").err
    (app.app / "ggui.lock").unlink()
    assert ("timer@1.0.0", "yanked") in statuses(app, 1)


def test_a_registry_named_only_by_the_lock_gets_no_token(app, author, proxy):
    app("install", "--registry", proxy.url)
    proxy.requests.clear()
    app("audit")
    assert proxy.requests and not any("authorization" in r.headers for r in proxy.requests)
    proxy.alter = lambda request, reply: None
    assert statuses(app, 1) == [("note@1.0.0", "unchecked"), ("timer@1.0.0", "unchecked")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"lockfileVersion": 3}', "from a newer ggui"),
        ('{"lockfileVersion": 1, "artefacts": {}}', 'did you mean "artifacts"?'),
        ('{"lockfileVersion": 1, "artifacts": {"../x": {}}}', "is not @scope/name"),
        ("{\n<<<<<<< HEAD", "ggui.lock: line 2, column 1"),
    ],
)
def test_a_lock_that_cannot_be_read_is_left_alone(offline_ggui, text, cause):
    (offline_ggui.app / "ggui.lock").write_text(text)
    assert cause in offline_ggui.fails("install")
