from playwright.sync_api import expect

from tests.support.agent import Agent
from tests.support.programs import ROOT
from tests.support.web import Reply

COUNTER = """export default function Counter({ label }: { label: string }) {
  const [count, setCount] = React.useState(0);
  return <><button onClick={() => setCount(count + 1)}>{label} {count}</button></>;
}"""
PAGE = b"""<!doctype html><title>Host</title><div id="root"></div>
<script type="importmap">{"imports":
  {"react": "/react.js", "react/jsx-runtime": "/react.js"}}</script>
<script type="module">
  import { createElement, createRoot } from "react";
  import Blueprint from "/blueprint.js";
  createRoot(document.getElementById("root")).render(createElement(Blueprint, { label: "Clicks" }));
</script>"""


def test_the_code_that_an_agent_gets_mounts_as_it_is(page, author, new_server):
    author.publish(author.blueprint(source=COUNTER))
    code = Agent(author.url).call("render_blueprint", blueprintId=f"{author.scope}/note")["code"]
    scripts = {
        "/blueprint.js": code.encode(),
        "/react.js": (ROOT / "conformance/javascript/dist/for-tests/react.js").read_bytes(),
    }
    script = {"content-type": "text/javascript"}
    host = new_server(
        lambda r: Reply(scripts[r.path], headers=script) if r.path in scripts else Reply(PAGE)
    )
    page.goto(host.url)
    page.get_by_role("button", name="Clicks 0").click()
    expect(page.get_by_role("button")).to_have_text("Clicks 1")
