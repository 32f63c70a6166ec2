import json

import pytest
from playwright.sync_api import expect

from tests.support.cases import check_case, read_cases, write_gadget
from tests.support.programs import ROOT, eventually
from tests.support.repositories import write
from tests.support.shell import edit_json
from tests.support.web import Reply

CASES = read_cases("tests/cli/building/gadgets.toml")["cases"]


@pytest.mark.parametrize("name", CASES)
def test_a_gadget_works_in_the_host_or_its_author_is_told(ggui, author, host, tmp_path, name):
    check_case(ggui, author, host, tmp_path, CASES[name])


def test_two_gadgets_keep_their_class_names_apart_and_share_a_style(ggui, author, host, tmp_path):
    source = """import "./all.css"; import styles from "./styles.module.css";
        export const %s = () => <p className={styles.root}>%s</p>;"""
    for name, colour in (("One", "red"), ("Two", "blue")):
        files = {
            "all.css": "p { margin: 1px }",
            "styles.module.css": f".root {{ color: {colour} }}",
        }
        case = {"source": source % (name, name), "files": files}
        manifest = write_gadget(tmp_path / name, author.scope, case) / "ggui.gadget.json"
        export = {"component": name, "description": "A text.", "usage": "Show it.", "example": {}}
        edit_json(manifest, name=name.lower(), exports=[export])
        ggui("gadget", "publish", manifest.parent)
    ggui("install", f"{author.scope}/one", f"{author.scope}/two")
    both = f"""import {{ One }} from "{author.scope}/one";
        import {{ Two }} from "{author.scope}/two";
        export default () => <><One /><Two /></>;"""
    frame = host.show_source(both, ggui.config["app"]["gadgets"])
    expect(frame.get_by_text("One")).to_have_css("color", "rgb(255, 0, 0)")
    expect(frame.get_by_text("Two")).to_have_css("color", "rgb(0, 0, 255)")
    expect(frame.locator("style[data-ggui]")).to_have_count(3)


def test_with_no_host_a_bundle_takes_react_from_an_import_map(offline_ggui, page, new_server):
    folder = offline_ggui.create("gadget", "@acme/map")
    offline_ggui("gadget", "pack", folder)
    scripts = {
        "/bundle.js": (folder / ".ggui/pack/bundle.js").read_bytes(),
        "/react.js": b"export const useState = (first) => [`${first} from the map`];",
    }
    mapped = b'<script type="importmap">{"imports": {"react": "/react.js"}}</script>'
    script = {"content-type": "text/javascript"}
    server = new_server(
        lambda r: Reply(scripts[r.path], headers=script) if r.path in scripts else Reply(mapped)
    )
    page.goto(server.url)
    call = 'import("/bundle.js").then(({ useMap }) => useMap({ initial: "React" }).value)'
    assert page.evaluate(call) == "React from the map"


def test_the_example_gadgets_and_the_scaffold_work_together(ggui, author, host, tmp_path):
    folders = [ggui.create("gadget", f"{author.scope}/note")]
    for example in (ROOT / "examples/gadgets").iterdir():
        files = {str(p.relative_to(example)): p.read_text() for p in example.rglob("*.*")}
        folders.append(write(tmp_path / example.name, files))
        edit_json(folders[-1] / "ggui.gadget.json", scope=author.scope)
    for folder in folders:
        assert "warning" not in ggui("gadget", "publish", folder).err
    ggui("install", *(f"{author.scope}/{folder.name}" for folder in folders))
    source = """
        import { useCountdown } from "@/countdown"; import { useCsvDownload } from "@/csv-download";
        import { useNote } from "@/note"; import { Sparkline } from "@/sparkline";
        export default function All() {
          const { download, notice } = useCsvDownload(), note = useNote({ initial: "Hello" });
          return <>
            <p>Ended: {useCountdown({ until: 0 }).text}</p>
            <Sparkline label="Sales" values={[1, 3]} />
            <button onClick={() => (download([{ a: 1 }]), note.setValue("Saved"))}>
              {note.value}</button>
            <p>{notice}</p> <textarea />
          </>;
        }""".replace('"@/', f'"{author.scope}/')
    frame = host.show_source(source, ggui.config["app"]["gadgets"])
    host.expect_text("Ended: 00:00")
    expect(frame.get_by_role("img", name="Sales: from 1 to 3")).to_have_css(
        "vertical-align", "middle"
    )
    frame.get_by_role("button", name="Hello").click()
    host.expect_text("Saved")
    host.expect_text("on your clipboard")
    frame.get_by_role("textbox").press("Control+v")
    expect(frame.get_by_role("textbox")).to_have_value("a\n1\n")


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ('import "react"; export const Demo = () => "x"', 'resolve module specifier "react"'),
        ('export const Demo = __ggui__.react.memo(() => "x")', "is not loaded"),
        ("export const Demo = () => __ggui__.reactDom.createPortal()", "not a function"),
        ('export const Demo = () => void fetch("data:,x")', "connect-src blocked data"),
    ],
)
def test_the_host_is_no_kinder_than_gguis(author, host, code, error):
    export = {"component": "Demo", "description": "A case.", "usage": "Show it.", "example": {}}
    url = author.publish(author.gadget(code=code, exports=[export]))["bundleUrl"]
    host.show([{"package": f"{author.scope}/timer", "bundleUrl": url}], export="Demo")
    eventually(lambda: error in json.dumps(host.errors).replace("\\", ""), 20)


def test_connect_opens_requests_and_nothing_else(author, host, new_server):
    picture = b'<svg xmlns="http://www.w3.org/2000/svg" width="5" height="5"/>'
    headers = {"content-type": "image/svg+xml", "access-control-allow-origin": "*"}
    tiles = new_server(lambda request: Reply(picture, headers=headers))
    code = """export function Demo() {
      const { createElement, useEffect, useState } = __ggui__.react, [text, say] = useState("");
      useEffect(() => void fetch("URL/fetched").then(async (reply) => {
        const image = Object.assign(new Image(), { src: URL.createObjectURL(await reply.blob()) });
        await image.decode();
        say(`${image.width} wide`);
      }), []);
      const style = "@import url(URL/a.css); @font-face { font-family: A; src: url(URL/a.woff) }";
      return createElement("p", { style: { fontFamily: "A" } }, text,
        createElement("img", { src: "URL/a.svg" }), createElement("style", null, style));
    }""".replace("URL/", f"{tiles.url}/")
    export = {"component": "Demo", "description": "A case.", "usage": "Show it.", "example": {}}
    published = author.publish(author.gadget(code=code, exports=[export]))
    assert [each["code"] for each in published["warnings"]] == ["remote_resource_blocked"]
    gadget = {"package": "@a/b", "bundleUrl": published["bundleUrl"], "connect": [tiles.url]}
    expect(host.show([gadget], export="Demo").get_by_text("5 wide")).to_be_visible()
    for directive in ("img-src", "style-src", "font-src"):
        eventually(lambda name=directive: any(name in each for each in host.errors), 20)
    assert [request.path for request in tiles.requests] == ["/fetched"]
