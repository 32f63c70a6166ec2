import json

import pytest

from tests.support.author import EXPORT, answer
from tests.support.repositories import claude_marketplace, plugin, write
from tests.support.shell import edit_json


def installed(ggui):
    rows = ggui("list", "--json").json["artifacts"]
    return [f"{row['artifactId'].partition('/')[2]}@{row['version']}" for row in rows]


def test_init_makes_an_app_that_can_be_installed_into(ggui, author):
    author.publish(author.gadget())
    (folder := ggui.home / "Café Menu!").mkdir()
    ggui("init", cwd=folder)
    config = json.loads((folder / "ggui.json").read_text())
    assert config["app"] == {"slug": "caf-menu", "name": "Café Menu!"}
    assert "no installed artifacts" in ggui("list", cwd=folder).err
    result = ggui("install", f"{author.scope}/timer", cwd=folder, GGUI_REGISTRY=None)
    assert "Installed" in result.out and "cannot read" not in result.err
    assert "exists already" in ggui.fails("init")


def test_several_are_installed_together_or_not_at_all(ggui, author):
    author.publish(author.gadget())
    author.publish(author.blueprint())
    author.publish(author.folder())
    timer, note = f"{author.scope}/timer", f"{author.scope}/note"
    assert "not found" in ggui.fails("install", timer, f"{note}@9.0.0")
    assert "marketplace add" in ggui.fails("install", timer, f"{author.scope}/review")
    assert "is a blueprint" in ggui.fails("gadget", "install", timer, note)
    assert "name no artifact" in ggui.fails("install", timer, "--frozen", status=2)
    ggui("install", f"{timer}@latest", note)
    assert installed(ggui) == ["note@1.0.0", "timer@1.0.0"]
    next(ggui.app.rglob("index.tsx")).write_text("edited")
    assert ggui("list").out.splitlines()[1].split() == [
        note,
        "1.0.0",
        "blueprint",
        "altered",
        author.url,
    ]


def test_a_range_saves_its_highest_good_version(ggui, author):
    for version in ("1.2.0", "1.2.5", "1.3.0", "1.4.0", "1.5.0-rc.1", "2.0.0"):
        author.publish(author.gadget(version=version))
    author.yank("timer", "1.4.0")
    for within, saved in {
        "^1.2": "1.3.0",
        "~1.2.0": "1.2.5",
        ">=1 <1.2.1 || 7": "1.2.0",
        "2": "2.0.0",
    }.items():
        ggui("gadget", "install", f"{author.scope}/timer@{within}")
        assert list(ggui.lock["artifacts"]) == [f"{author.scope}/timer@{saved}"]
    assert "It has 2.0.0, 1.5.0-rc.1, 1.3.0" in ggui.fails("install", f"{author.scope}/timer@3.x")


def test_update_stays_within_the_major_version_unless_told(ggui, author):
    timer, note = f"{author.scope}/timer", f"{author.scope}/note"
    for version in ("1.0.0", "1.1.0", "1.2.0-rc.1", "2.0.0"):
        author.publish(author.gadget(version=version, visibility="private"))
        author.publish(author.blueprint(version=version))
    ggui("install", f"{timer}@1.0.0", f"{note}@1.0.0", "--browser-access")
    assert f"Did you mean {timer}?" in ggui.fails("update", f"{timer}s")
    assert f"{timer}@2.0.0 is a new major version" in ggui("update", timer).err
    assert installed(ggui) == ["note@1.0.0", "timer@1.1.0"]
    assert "grant=" in ggui.config["app"]["gadgets"][0]["bundleUrl"]
    ggui("update")
    assert installed(ggui) == ["note@1.1.0", "timer@1.1.0"]
    assert "nothing to update" in ggui("update").out
    (edited := next(ggui.app.rglob("index.tsx"))).write_text("mine")
    ggui("update", "--latest")
    assert installed(ggui) == ["note@1.1.0", "note@2.0.0", "timer@2.0.0"]
    assert edited.read_text() == "mine"


def test_update_refuses_a_new_signer(ggui, author):
    author.publish(author.blueprint())
    ggui("install", f"{author.scope}/note")
    author.change_key()
    author.publish(author.blueprint(version="1.0.1"))
    assert "new signer" in ggui.fails("update")
    ggui("update", "--accept-new-signer")
    assert installed(ggui) == ["note@1.0.1"]


def test_a_deprecated_version_warns_and_still_installs(ggui, author, anonymous, visit):
    timer, message = f"{author.scope}/timer", "Use <b>2.0</b>\x1b[31m"
    for version in ("1.0.0", "2.0.0"):
        author.publish(author.gadget(version=version))
    assert "deprecated" not in answer(anonymous.get(route := author.route("timer", "1.0.0")))
    ggui("gadget", "deprecate", f"{timer}@<2", "--message", message)
    assert answer(anonymous.get(route))["deprecated"] == message
    assert "Use &lt;b&gt;2.0" in visit().get(f"/{timer}/1.0.0").text
    assert "deprecated" not in ggui("install", timer).err
    warning = ggui("install", f"{timer}@1.0.0").err
    assert "is deprecated: Use <b>2.0</b>" in warning and "\x1b" not in warning
    assert "deprecated: Use" in ggui("gadget", "info", timer).out
    assert "deprecated" in ggui("audit").out
    assert "no published version" in ggui.fails("gadget", "undeprecate", f"{timer}@3")
    ggui("gadget", "undeprecate", timer)
    assert "deprecated" not in answer(anonymous.get(route))


def test_a_name_that_is_not_found_gets_a_near_one_that_the_user_may_read(ggui, author):
    author.publish(author.gadget("sparkline", visibility="private"))
    name = f"{author.scope}/sparkline"
    assert f"Did you mean {name}" in ggui.fails("install", f"{author.scope}/sprakline")
    assert f"Did you mean {name}" in ggui.fails("gadget", "info", f"{author.scope}x/sparkline")
    assert name not in ggui.fails("install", f"{author.scope}/sprakline", GGUI_REGISTRY_TOKEN=None)
    assert "Did you mean" not in ggui.fails("install", f"{author.scope}/zzzyx")
    assert "It has 1.0.0." in ggui.fails("install", f"{name}@1.0.1")


@pytest.mark.parametrize(
    ("encoding", "more", "cause"),
    [
        ("utf-8-sig", {}, "byte-order mark"),
        ("utf-16", {}, "it is in UTF-16"),
        ("utf-8", {"$schema": "x"}, 'refuses the key "$schema"'),
        ("utf-8", {"app": {"slug": "ab", "name": "A", "port": 1}}, 'the key "port" in app'),
    ],
)
def test_install_warns_of_what_ggui_cannot_read(ggui, author, encoding, more, cause):
    author.publish(author.gadget(exports=[EXPORT | {"gotchas": "None."}]))
    ggui.config_file.write_text(json.dumps(ggui.config | more), encoding=encoding)
    [only] = (
        ggui("install", f"{author.scope}/timer").err.partition("cannot read")[2].splitlines()[1:]
    )
    assert cause in only
    assert cause in ggui("install", "--frozen").err


@pytest.mark.parametrize("kind", ["gadget", "blueprint", "plugin", "babysitter"])
def test_bump_publishes_the_next_version_and_only_then_saves_it(ggui, author, stranger, kind):
    folder = ggui.create(kind, f"{author.scope}/next")

    def files():
        return {path: path.read_text() for path in folder.rglob("*.json")}

    before = files()
    assert "next@1.0.0 passes" in ggui(kind, "publish", folder, "--bump", "major", "--dry-run").out
    assert files() == before
    assert "next@0.1.0 (public)" in ggui(kind, "publish", folder, "--bump", "minor").out
    assert files() == {path: text.replace("0.0.1", "0.1.0") for path, text in before.items()}
    before = files()
    ggui.fails(kind, "publish", folder, "--bump", "patch", "--token", stranger.token)
    assert files() == before


def test_bump_finds_the_version_in_a_marketplace_or_at_the_registry(ggui, author, tmp_path):
    entries = [{"name": name, "source": f"./{name}", "version": "1.0.0"} for name in ("aa", "bb")]
    write(tmp_path, claude_marketplace("m", *entries) | plugin("aa", "aa") | plugin("cc", "cc"))
    flags = ("--scope", author.scope, "--bump", "patch")
    ggui("plugin", "publish", tmp_path / "aa", *flags)
    listed = json.loads((tmp_path / ".claude-plugin/marketplace.json").read_text())["plugins"]
    assert [each["version"] for each in listed] == ["1.0.1", "1.0.0"]
    author.publish(author.folder(name="cc", version="3.0.0"))
    assert "cc@3.0.1" in ggui("plugin", "publish", tmp_path / "cc", *flags).out


@pytest.mark.parametrize("kind", ["blueprint", "plugin"])
def test_a_dry_run_fails_where_the_publish_would(ggui, author, stranger, kind):
    folder = ggui.create(kind, f"{author.scope}/card")

    def refusal(*flags):
        error = ggui.fails(kind, "publish", folder, *flags, "--dry-run").partition("error:")[2]
        assert error.split("(")[-1][:8] in ggui.fails(kind, "publish", folder, *flags)
        return error

    ggui(kind, "publish", folder)
    assert "same content" in ggui(kind, "publish", folder, "--dry-run").out
    assert "scope_forbidden" in refusal("--token", stranger.token, "--bump", "patch")
    assert "needs an identity token" in refusal("--sign", "sigstore", "--bump", "patch")
    (folder / "README.md").write_text("Changed")
    assert "version_exists" in refusal()
    logged_out = ggui.fails(kind, "publish", folder, "--dry-run", GGUI_REGISTRY_TOKEN=None)
    assert "version_exists" in logged_out
    [key] = answer(author.http.get("/author-keys"))["keys"]
    ggui("keys", "revoke", "--", key["keyId"])
    assert "revoked" in ggui.fails(kind, "publish", folder, "--bump", "patch", "--dry-run")


@pytest.mark.parametrize("kind", ["gadget", "plugin"])
def test_pack_writes_what_publish_sends(ggui, author, kind):
    folder = ggui.create(kind, f"{author.scope}/box")
    listed = ggui(kind, "pack", folder, "--json").json["files"]
    assert ggui(kind, "pack", folder, "--json").json["files"] == listed
    assert not (ggui.home / ".ggui").exists()
    ggui(kind, "publish", folder)
    read = answer(author.http.get(author.route("box", "0.0.1")))
    packed = {path.name: path.read_bytes() for path in (folder / ".ggui/pack").glob("[!.]*")}
    assert set(packed) == {each["path"] for each in listed if "/" not in each["path"]}
    assert json.loads(packed.pop("manifest.json")) == read["manifest"]
    urls = [url for key, url in read.items() if key.endswith("Url") and not url.endswith(".sig")]
    assert packed == {url.rpartition("/")[2]: author.http.get(url).content for url in urls}
    assert "holds other files" in ggui.fails(kind, "pack", folder, "--out", ggui.app)


def test_a_large_bundle_names_its_largest_inputs_and_stops_at_the_limit(offline_ggui):
    folder = offline_ggui.create("gadget", "@acme/map")
    source = 'import t from "@geo/tiles"; export const useMap = () => t + ({ a: 1, a: 2 }).a;'
    tiles = "node_modules/@geo/tiles/index.js"
    write(folder, {tiles: f'export default "{"x" * 400_000}"', "src/index.js": source})
    edit_json(folder / "ggui.gadget.json", bundle="src/index.js")
    told = offline_ggui("gadget", "publish", folder, "--dry-run").err
    assert "gzipped" in told and "390.6 KiB  @geo/tiles" in told
    assert 'warning: Duplicate key "a"' in told and "src/index.js:1:" in told
    write(folder, {tiles: f'export default "{"x" * 5 * 2**20}"'})
    assert "the limit is 5 MiB" in offline_ggui.fails("gadget", "publish", folder, "--dry-run")
