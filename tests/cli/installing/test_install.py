import json

from tests.support.author import CODE, EXPORT, SOURCE, b64, sha384
from tests.support.shell import edit_json

GLOB = ".ggui/installed-blueprints/**/ggui.ui.json"


def gadget_with_hook(author, name, hook):
    return author.gadget(name, code=f"export const {hook} = 1", exports=[EXPORT | {"hook": hook}])


def test_a_gadget_becomes_one_entry_with_only_gguis_keys(ggui, author):
    name = f"{author.scope}/timer"
    author.publish(author.gadget())
    extras = {"connect": ["https://a.example"], "requires": ["GGUI_PUBLIC_APP_A"], "style": "a.css"}
    author.publish(author.gadget(version="1.1.0", **extras) | {"style": b64(b"a{}")})
    author.publish(author.gadget(version="2.0.0-rc.1"))
    ggui("gadget", "install", f"{name}@1.0.0")
    assert "replacing 1.0.0" in ggui("gadget", "install", name, stdin="välue\n").out
    folder = f"{author.url}/bundles/public/{name}/1.1.0"
    assert ggui.config["app"]["gadgets"] == [
        {
            "package": name,
            "version": "1.1.0",
            "bundleUrl": f"{folder}/bundle.js",
            "bundleSri": f"sha384-{sha384(CODE.encode())}",
            "exports": [EXPORT],
            "styleUrl": f"{folder}/style.css",
            "connect": ["https://a.example"],
            "requires": ["GGUI_PUBLIC_APP_A"],
        }
    ]
    assert ggui.config["app"]["publicEnv"] == {"GGUI_PUBLIC_APP_A": "välue"}
    before = ggui.snapshot()
    assert "already installed" in ggui("gadget", "install", name).out
    assert "not installed" in ggui("gadget", "uninstall", f"{name}@1.0.0").out
    assert ggui.snapshot() == before
    ggui("gadget", "uninstall", name)
    assert ggui.config["app"]["gadgets"] == []


def test_no_prompt_warns_of_what_is_missing(ggui, author):
    author.publish(author.gadget(requires=["GGUI_PUBLIC_APP_A"], visibility="private"))
    result = ggui("gadget", "install", f"{author.scope}/timer", "--no-prompt", stdin="unread\n")
    assert "needs GGUI_PUBLIC_APP_A" in result.err and "a browser cannot" in result.err
    assert "publicEnv" not in ggui.config["app"]


def test_export_names_may_not_clash(ggui, author):
    for name, hook in (("one", "useSame"), ("two", "useSame"), ("three", "useCamera")):
        author.publish(gadget_with_hook(author, name, hook))
    ggui("gadget", "install", f"{author.scope}/one")
    assert f"{author.scope}/one" in ggui.fails("gadget", "install", f"{author.scope}/two")
    assert "built-in" in ggui.fails("gadget", "install", f"{author.scope}/three")


def test_a_blueprint_becomes_a_folder_and_the_glob_leaves_with_the_last(ggui, author):
    slug, name = author.scope[1:], f"{author.scope}/note"
    author.publish(author.blueprint(version="1.0.0+b.1", description="A note."))
    author.publish(author.blueprint(version="2.0.0"))
    edit_json(ggui.config_file, blueprints={"include": ["mine/*.json"]})
    (below := ggui.app / "src").mkdir()
    ggui("blueprint", "install", f"{name}@1.0.0+b.1", cwd=below)
    folder = ggui.app / f".ggui/installed-blueprints/{slug}__note__1.0.0+b.1"
    assert (folder / "index.tsx").read_text() == SOURCE
    assert json.loads((folder / "ggui.ui.json").read_bytes()) == {
        "id": f"{slug}:note:1.0.0_b.1",
        "name": name,
        "description": "A note.",
        "contract": {},
        "entryPoint": f".ggui/installed-blueprints/{slug}__note__1.0.0+b.1/index.tsx",
    }
    assert "1.0.0+b.1 is installed too" in ggui("blueprint", "install", name).err
    ggui("blueprint", "uninstall", f"{name}@1.0.0+b.1")
    assert not folder.exists() and ggui.config["blueprints"]["include"] == ["mine/*.json", GLOB]
    ggui("blueprint", "uninstall", name)
    assert ggui.config["blueprints"]["include"] == ["mine/*.json"]


def test_ggui_json_keeps_its_form(ggui, author):
    author.publish(author.blueprint())
    start = '{\r\n\t"z": [1.0,  "\\u00e9"], "y": "é",\r\n\t"app": {"slug": "a"}'
    ggui.config_file.write_bytes(f"{start}\r\n}}".encode("utf-8-sig"))
    ggui.config_file.chmod(0o640)
    ggui("blueprint", "install", f"{author.scope}/note")
    added = f',\r\n\t"blueprints": {{\r\n\t\t"include": [\r\n\t\t\t"{GLOB}"\r\n\t\t]\r\n\t}}'
    assert ggui.config_file.read_bytes() == f"{start}{added}\r\n}}".encode("utf-8-sig")
    assert ggui.config_file.stat().st_mode & 0o777 == 0o640


def test_installs_at_once_lose_nothing(ggui, author):
    names = [f"g{n}" for n in range(4)]
    for name in names:
        author.publish(gadget_with_hook(author, name, f"use{name.upper()}"))
    for process in [ggui.start("gadget", "install", f"{author.scope}/{name}") for name in names]:
        ggui.finish(process)
    assert sorted(entry["package"][-2:] for entry in ggui.config["app"]["gadgets"]) == names


def test_yank_then_install_then_unyank(ggui, author):
    author.publish(author.gadget())
    version = f"{author.scope}/timer@1.0.0"
    ggui("gadget", "yank", version, "--reason", "Drifts")
    assert "yanked: Drifts" in ggui.fails("gadget", "install", version)
    assert "Drifts" in ggui.fails("gadget", "install", f"{author.scope}/timer")
    assert "yanked: Drifts" in ggui("gadget", "info", version).out
    ggui("gadget", "unyank", version)
    ggui("gadget", "install", version)


def test_a_verb_on_the_wrong_kind_names_the_right_command(ggui, author):
    author.publish(author.blueprint())
    ggui("blueprint", "install", version := f"{author.scope}/note@1.0.0")
    for verb, *flags in (["install"], ["uninstall"], ["info"], ["yank", "--reason", "x"]):
        assert f"`ggui blueprint {verb} {version}`" in ggui.fails("gadget", verb, version, *flags)


def test_what_cannot_be_installed_says_why(ggui, author):
    author.publish(author.gadget(visibility="private"))
    name = f"{author.scope}/timer"
    assert "not a version, a range" in ggui.fails("gadget", "install", f"{name}@newest", status=2)
    assert "not found" in ggui.fails("gadget", "install", name, GGUI_REGISTRY_TOKEN=None)
    assert '{"schema": "1", "protocol"' in ggui.fails("gadget", "install", name, cwd=ggui.home)
    edit_json(ggui.config_file, app={"gadgets": {}})
    assert "app.gadgets must be a list" in ggui.fails("gadget", "install", name)


def test_a_write_that_fails_is_undone(ggui, author):
    author.publish(author.blueprint())
    folder = ggui.app / f".ggui/installed-blueprints/{author.scope[1:]}__note__1.0.0"
    (folder / "ggui.ui.json").mkdir(parents=True)
    (folder / "index.tsx").write_text("mine")
    assert "Nothing was changed" in ggui.fails("blueprint", "install", f"{author.scope}/note")
