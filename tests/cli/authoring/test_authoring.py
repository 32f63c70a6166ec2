import json

import pytest

from tests.support.author import answer
from tests.support.shell import edit_json
from tests.support.web import Reply


def published(author, name, version="0.0.1"):
    return answer(author.http.get(author.route(name, version)))


@pytest.mark.parametrize("kind", ["gadget", "blueprint"])
@pytest.mark.parametrize(("name", "visibility"), [("camera", "public"), ("3d-view", "private")])
def test_what_create_writes_publishes_and_installs(ggui, author, kind, name, visibility):
    reference, description = f"{author.scope}/{name}", 'Say "é" \\ {{hook}}'
    folder = ggui.create(kind, reference, "--visibility", visibility, "--description", description)
    result = ggui(kind, "publish", cwd=folder)
    assert f"Published {reference}@0.0.1 ({visibility})" in result.out
    assert "Uploading" in result.err
    assert published(author, name)["manifest"]["description"] == description
    assert f"Installed {reference}@0.0.1" in ggui(kind, "install", reference, "--strict").out


def test_create_overwrites_nothing(offline_ggui):
    offline_ggui("gadget", "create", "@acme/map", "--dir", "here", "--hook", "useAtlas")
    assert "useAtlas" in (offline_ggui.app / "here/src/index.ts").read_text()
    assert "exists already" in offline_ggui.fails("gadget", "create", "@acme/xy", "--dir", "here")
    assert "built-in" in offline_ggui.fails("gadget", "create", "@acme/xy", "--hook", "useCamera")
    assert "@scope/name" in offline_ggui.fails("gadget", "create", "map", status=2)


def test_a_gadget_bundles_its_packages_and_its_style_but_not_a_missing_peer(ggui, author):
    folder = ggui.create("gadget", f"{author.scope}/map")
    library = folder / "node_modules/tiles"
    library.mkdir(parents=True)
    (library / "package.json").write_text('{"main": "lib.js"}')
    (library / "lib.js").write_bytes(b'// \xa9 in Latin-1\nexports.name = "from the library"')
    (library / "pin.png").write_bytes(b"\x89PNG")
    (library / "tiles.css").write_text(".pin { background: url(pin.png) }")
    (folder / "src/a.css").write_text('@import "tiles/tiles.css";', encoding="utf-16")
    (folder / "src/index.ts").write_text(
        'import { name } from "tiles"; import peer from "peer/sub";'
        "export const useMap = (): string => name + peer",
        encoding="utf-16",
    )
    edit_json(folder / "ggui.gadget.json", style="src/a.css", peerDeps={"peer": "^1"})
    assert "the peer peer is not installed" in ggui("gadget", "publish", cwd=folder).err
    read = published(author, "map")
    bundle = author.http.get(read["bundleUrl"]).text
    assert "from the library" in bundle and 'from"peer/sub"' in bundle
    assert str(ggui.home) not in bundle
    assert "url(data:image/png" in author.http.get(read["styleUrl"]).text
    assert author.http.get(read["readmeUrl"]).text == (folder / "README.md").read_text()


def test_a_dry_run_needs_no_registry_and_makes_no_key(offline_ggui):
    folder = offline_ggui.create("blueprint", "@acme/card")
    assert "passes the gate" in offline_ggui("blueprint", "publish", "--dry-run", cwd=folder).out
    assert not (offline_ggui.home / ".ggui").exists()
    (folder / "ggui.json").write_text('{"regisrty": "http://127.0.0.1:9"}')
    error = offline_ggui.fails("blueprint", "publish", cwd=folder)
    assert "no registry is set" in error and error.count('did you mean "registry"?') == 1


@pytest.mark.parametrize("flags", [(), ("--dry-run",)])
def test_a_gate_failure_lists_the_faults(ggui, author, flags):
    folder = ggui.create("blueprint", f"{author.scope}/card")
    (folder / "src/blueprint.tsx").write_text('\nimport "lodash"')
    error = ggui.fails("blueprint", "publish", *flags, cwd=folder)
    assert 'line 2: "lodash" may not be imported' in error
    assert "blueprint_missing_default_export" in error


def test_local_faults_name_their_cause(offline_ggui):
    folder = offline_ggui.create("gadget", "@acme/map")

    def error(kind="gadget", cwd=folder):
        return offline_ggui.fails(kind, "publish", "--dry-run", cwd=cwd)

    assert "Use `ggui gadget publish`" in error("blueprint")
    assert "there is no ggui.gadget.json" in error(cwd=offline_ggui.home)
    (folder / "src/index.ts").write_text('export * from "absent"')
    assert 'Could not resolve "absent"' in error()
    (folder / "src/index.ts").write_text('\nexport const useMap = "é"', encoding="latin-1")
    assert "index.ts: line 2, column 24: byte 0xE9 is not UTF-8" in error()
    edit_json(folder / "ggui.gadget.json", bundle="src/gone.ts")
    assert "src/gone.ts, but there is no such file" in error()
    edit_json(folder / "ggui.gadget.json", version="1.0")
    assert "version must be an exact SemVer" in error()


def test_the_source_file_wins_over_a_stale_inline_copy(ggui, author):
    folder = ggui.create("blueprint", f"{author.scope}/card")
    edit_json(folder / "ggui.blueprint.json", source="stale", generatorProtocolVersion="mine")
    assert "differs from src/blueprint.tsx" in ggui("blueprint", "publish", cwd=folder).err
    manifest = published(author, "card")["manifest"]
    assert manifest["source"] == (folder / "src/blueprint.tsx").read_text()
    assert manifest["generatorProtocolVersion"] == "mine"


def test_publishing_again_after_a_lost_connection_succeeds(ggui, author, proxy):
    folder = ggui.create("gadget", f"{author.scope}/map")
    proxy.alter = lambda request, reply: None if request.path == "/publish" else reply
    assert "again" in ggui.fails("gadget", "publish", "--registry", proxy.url, cwd=folder)
    assert "with this same content" in ggui("gadget", "publish", cwd=folder).out
    (folder / "src/index.ts").write_text("export const useMap = () => 2")
    assert "version_exists" in ggui.fails("gadget", "publish", cwd=folder)


def test_a_registry_with_only_gguis_routes_gets_only_gguis_fields(offline_ggui, new_server):
    replies = {"/author-keys": Reply({"keyId": "k"}, 201), "/publish": Reply({}, 201)}
    server = new_server(lambda request: replies.get(request.path, Reply(b"Not Found", 404)))
    folder = offline_ggui.create("gadget", "@acme/map", "--visibility", "private")
    offline_ggui("gadget", "publish", "--registry", server.url, "--token", "t", cwd=folder)
    sent = json.loads(server.requests[-1].body)
    assert set(sent) == {"manifest", "bundle", "bundleSha384", "signature"}


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["@acme/pie-chart", "--component"], "PieChart"),
        (["--component", "@acme/pie-chart"], "PieChart"),
        (["@acme/pie-chart", "--component", "Pie"], "Pie"),
    ],
)
def test_a_new_gadget_can_be_a_component(offline_ggui, arguments, name):
    offline_ggui("gadget", "create", *arguments)
    folder = offline_ggui.app / "pie-chart"
    [export] = json.loads((folder / "ggui.gadget.json").read_text())["exports"]
    assert export["component"] == name
    assert f"export function {name}(" in (folder / "src/index.tsx").read_text()
    assert (folder / "tsconfig.json").exists() and not (folder / "src/index.ts").exists()
    for wrong in (["--component", "pie"], ["--component", "--hook", "usePie"]):
        assert "--component" in offline_ggui.fails("gadget", "create", "@a1/b2", *wrong, status=2)


@pytest.mark.parametrize("kind", ["gadget", "blueprint", "plugin", "skill", "babysitter"])
def test_a_publish_can_answer_in_json(ggui, author, kind):
    folder = ggui.create(kind, name := f"{author.scope}/made")
    answers = [
        ggui(kind, "publish", folder, "--json", *flags).json
        for flags in (["--dry-run"], [], [], ["--bump", "minor"])
    ]
    assert [(each["artifactId"], each["version"], each["status"]) for each in answers] == [
        (name, "0.0.1", "checked"),
        (name, "0.0.1", "published"),
        (name, "0.0.1", "unchanged"),
        (name, "0.1.0", "published"),
    ]
    assert answers[1]["registry"] == author.url
    warnings = "".join(answers[1]["warnings"])
    assert ("ggui's own registry would refuse" in warnings) == (kind == "blueprint")
