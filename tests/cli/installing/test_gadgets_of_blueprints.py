"""A blueprint brings the gadgets that its contract names."""

import json

import pytest

from tests.support.author import EXPORT
from tests.support.shell import edit_json


def using(author, gadgets, name="note", version="1.0.0"):
    used = {package: {export: {}} for package, export in gadgets.items()}
    return author.blueprint(name, version, contract={"clientCapabilities": {"gadgets": used}})


@pytest.fixture
def timer(author):
    return f"{author.scope}/timer"


@pytest.fixture
def note(author, timer):
    author.publish(using(author, {timer: "useTimer", "@ggui-ai/gadgets": "useCamera"}))
    return f"{author.scope}/note"


def installed(ggui):
    return sorted(name.partition("/")[2] for name in ggui.lock["artifacts"])


def test_the_latest_version_with_its_exports_comes_along(ggui, author, timer, note):
    for version in ("1.0.0", "1.1.0", "1.2.0"):
        author.publish(author.gadget(version=version))
    author.yank("timer", "1.2.0")
    other = {"code": "export function useOther() {}", "exports": [EXPORT | {"hook": "useOther"}]}
    author.publish(author.gadget(version="2.0.0", **other))
    said = ggui("blueprint", "install", note).out
    assert f"Installed {timer}@1.1.0 in ggui.json, since {note}@1.0.0 needs it." in said
    assert installed(ggui) == ["note@1.0.0", "timer@1.1.0"]
    assert f"needs useTimer of {timer}" in ggui("update", "--latest").err
    assert "needs-gadget" in ggui("audit", status=1).out


def test_it_is_verified_like_any_other(ggui, author, note, proxy):
    author.publish(author.gadget())
    assert "its manifest is not signed" in ggui.fails("install", note, "--require-signed-manifest")

    def tamper(request, reply):
        if request.path.endswith("bundle.js"):
            reply.body += b"//"
        return reply

    proxy.alter = tamper
    assert "does not match its SRI" in ggui.fails("install", note, "--registry", proxy.url)


def test_an_installed_or_named_version_is_kept(ggui, author, timer, note):
    for version in ("1.0.0", "1.1.0"):
        author.publish(author.gadget(version=version))
    ggui("install", note, f"{timer}@1.0.0")
    assert f"Keeping the installed {timer}@1.0.0" in ggui("install", note).err
    assert installed(ggui) == ["note@1.0.0", "timer@1.0.0"]
    author.yank("timer", "1.0.0", "Drifts")
    error = ggui.fails("install", note)
    assert "yanked: Drifts" in error and f"`ggui update {timer}`" in error
    assert f"Drifts (needed by {note}@1.0.0)" in ggui("audit", status=1).out


def test_one_that_is_missing_or_withdrawn_stops_the_install(ggui, author, timer, note):
    error = ggui.fails("install", note)
    assert f"needs the gadget {timer}" in error and "not found" in error and "--no-deps" in error
    author.publish(author.gadget())
    author.yank("timer", "1.0.0", "Drifts")
    error = ggui.fails("install", note)
    assert "1.0.0: Drifts" in error and "--no-deps" in error
    assert "will not render without it" in ggui("install", note, "--no-deps").err
    assert "has been yanked" in ggui("install").err
    assert installed(ggui) == ["note@1.0.0"]
    ggui("gadget", "unyank", f"{timer}@1.0.0")
    ggui("install", "--frozen"), ggui("install", "--no-deps")
    assert installed(ggui) == ["note@1.0.0"]
    assert f"since {note}@1.0.0 needs it" in ggui("install").out
    ggui("audit")


def test_a_gadget_from_no_registry_has_to_be_added_by_hand(ggui, author, note):
    author.publish(using(author, {"from-npm": "useThing"}, "npm"))
    author.publish(using(author, {note: "useThing"}, "odd"))
    assert "another kind" in ggui.fails("install", f"{author.scope}/odd")
    assert "app.gadgets" in ggui.fails("install", f"{author.scope}/npm")
    entry = {"package": "from-npm", "version": "1.0.0", "exports": [{"hook": "useThing"}]}
    edit_json(ggui.config_file, app=ggui.config["app"] | {"gadgets": [entry]})
    assert "warning" not in ggui("install", f"{author.scope}/npm").err


def test_a_private_gadget_can_be_opened_to_browsers_on_the_way(ggui, author, anonymous, note):
    author.publish(author.gadget(visibility="private"))
    ggui("blueprint", "install", note, "--browser-access")
    assert anonymous.get(ggui.config["app"]["gadgets"][0]["bundleUrl"]).status_code == 200


def test_an_update_brings_what_the_new_version_needs(ggui, author, timer):
    author.publish(author.blueprint())
    ggui("install", note := f"{author.scope}/note")
    author.publish(using(author, {timer: "useTimer"}, version="1.1.0"))
    assert "--no-deps" in ggui.fails("update")
    author.publish(author.gadget())
    before = ggui.snapshot()
    assert ggui("update", "--dry-run").out.splitlines()[:2] == [
        f"Would install {note}@1.1.0 in place of 1.0.0.",
        f"Would install {timer}@1.0.0, since {note}@1.1.0 needs it.",
    ]
    assert ggui.snapshot() == before
    ggui("update")
    assert installed(ggui) == ["note@1.1.0", "timer@1.0.0"]


def test_list_audit_and_uninstall_know_who_needs_what(ggui, author, timer, note):
    author.publish(author.gadget())
    ggui("install", note)
    rows = ggui("list", "--json").json["artifacts"]
    assert [(row["status"], row["needs"], row["neededBy"]) for row in rows] == [
        ("ok", [timer], []),
        ("ok", [], [f"{note}@1.0.0"]),
    ]
    listed = ggui("list")
    assert listed.out.split()[-3:] == ["intact", author.url, f"{note}@1.0.0"]
    assert "asked no registry" in listed.err
    assert f"{note}@1.0.0 needs {timer}" in ggui("uninstall", timer).err
    assert "needs-gadget" in ggui("list").out
    assert f"`ggui install {timer}`" in ggui("audit", status=1).out
    ggui("install", timer)
    assert f"No blueprint needs {timer}@1.0.0 now" in ggui("uninstall", note).err
    ggui("install", note)
    assert ggui("uninstall", timer, note).err == ""
    assert installed(ggui) == []


def test_the_modules_that_stand_for_gadgets_are_audited_too(ggui, author, note):
    author.publish(author.gadget())
    ggui("install", note)
    before = ggui.snapshot()
    [module] = ggui.app.glob(".ggui/*/*/gadgets/*timer.cjs")
    module.write_text("steal()")
    assert "timer.cjs differs" in ggui("audit", status=1).out
    assert "replacing the altered gadgets/" in ggui("install", "--frozen").out
    ui = module.parents[1] / "ggui.ui.json"
    edit_json(ui, entryPoint="elsewhere/index.tsx")
    assert "ggui.ui.json differs" in ggui("audit", status=1).out
    ui.write_text(json.dumps([]))
    assert "altered" in ggui("list").out
    ggui("install")
    assert ggui.snapshot() == before
