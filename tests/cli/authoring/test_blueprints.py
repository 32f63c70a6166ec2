import json

import pytest
from playwright.sync_api import expect

from tests.support.agent import Agent
from tests.support.programs import ROOT, eventually
from tests.support.repositories import write
from tests.support.shell import edit_json


@pytest.fixture
def show(ggui, author, host, tmp_path):
    """Publishes and installs a copy of a folder, and shows it with its fixture."""

    def run(source):
        write(tmp_path, {str(p.relative_to(source)): p.read_text() for p in source.rglob("*.*")})
        edit_json(tmp_path / "ggui.blueprint.json", scope=author.scope)
        [warning] = ggui("blueprint", "publish", tmp_path).err.split("warning:")[1:]
        assert "ggui's own registry would refuse" in warning
        ggui("install", f"{author.scope}/{source.name}")
        props = json.loads((tmp_path / "ggui.blueprint.json").read_text())["fixtureProps"]
        return host.show_installed(ggui, props)

    return run


def test_the_login_form_sends_its_action(show, host):
    frame = show(ROOT / "examples/blueprints/login-form")
    frame.get_by_label("Email address").fill("reader@example.test")
    frame.get_by_role("button").click()
    assert host.actions() == [("sendLink", {"email": "reader@example.test"})]


def test_the_approval_request_sends_the_decision(show, host):
    frame = show(ROOT / "examples/blueprints/approval-request")
    frame.get_by_role("checkbox").check()
    frame.get_by_label("Comment").fill("Go on")
    frame.get_by_role("button", name="Approve").click()
    assert host.actions() == [("approve", {"comment": "Go on"})]


def test_the_order_status_asks_for_help(show, host):
    show(ROOT / "examples/blueprints/order-status").get_by_role("button").click()
    assert host.actions() == [("contactSupport", {"orderNumber": "A-10482"})]


def test_the_scaffold_sends_its_action(show, host, ggui, author):
    show(ggui.create("blueprint", f"{author.scope}/my-card")).get_by_role("button").click()
    assert host.actions() == [("confirm", {"title": "My Card"})]


DESIGNED = """
import { Button, Checkbox, Input, Stack } from "@ggui-ai/design/primitives";
import { useAction, useGguiContext, useStream } from "@ggui-ai/wire";
import { useState } from "react";
export default function Form({ onSave }) {
  const [name, setName] = useGguiContext("name"), [isOn, setOn] = useState(false);
  const save = useAction("save"), news = useStream("news");
  return <Stack>
    <p>{typeof onSave} {JSON.stringify(news)}</p>
    <Input label="Name" value={name} onChange={setName} />
    <Checkbox label="On" checked={isOn} onChange={setOn} />
    <Button onClick={() => save({ name, isOn })}>Save</Button>
    <Button onClick={() => save({ other: 1 })}>Stray</Button>
  </Stack>;
}"""
FIELDS = {"name": {"type": "string"}, "isOn": {"type": "boolean"}}
CONTRACT = {
    "actionSpec": {"save": {"label": "Save", "schema": {"type": "object", "properties": FIELDS}}},
    "contextSpec": {"name": {"schema": {"type": "string"}, "default": "first"}},
    "streamSpec": {"news": {"schema": {"type": "string"}}},
}


def test_a_blueprint_acts_through_the_design_system_and_the_wire(author, ggui, host):
    author.publish(author.blueprint(source=DESIGNED, contract=CONTRACT))
    ggui("install", f"{author.scope}/note")
    frame = host.show_installed(ggui, {})
    host.expect_text('undefined {"latest":null,"all":[],"isComplete":false}')
    expect(frame.get_by_label("Name")).to_have_value("first")
    frame.get_by_label("Name").fill("second")
    frame.get_by_text("On", exact=True).click()
    frame.get_by_role("button", name="Save").click()
    assert host.actions() == [("save", {"name": "second", "isOn": True})]


def test_the_host_owns_up_to_stand_ins_and_drops_what_breaks_the_contract(host):
    frame = host.show_source(DESIGNED, contract=CONTRACT)
    expect(frame.get_by_role("note")).to_contain_text(
        "stand-ins replace ggui's own here: the design"
    )
    frame.get_by_role("button", name="Stray").click()
    assert "does not fit its schema" in eventually(lambda: host.errors)[0]
    assert host.heard("action") == []


COUNTER = """export default function Counter({ label }: { label: string }) {
  const [count, setCount] = React.useState(0);
  return <><button onClick={() => setCount(count + 1)}>{label} {count}</button></>;
}"""


@pytest.mark.live
def test_the_code_that_an_agent_gets_mounts_as_it_is(host, author):
    author.publish(author.blueprint(source=COUNTER))
    code = Agent(author.url).call("render_blueprint", blueprintId=f"{author.scope}/note")["code"]
    frame = host.show(code=code, props={"label": "Clicks"})
    frame.get_by_role("button", name="Clicks 0").click()
    expect(frame.get_by_role("button")).to_have_text("Clicks 1")


WITH_GADGETS = """
import { memo } from "react";
import { useCamera } from "@ggui-ai/gadgets";
import { useAction } from "@ggui-ai/wire";
import { Counter } from "%(scope)s/counter";
import * as notes from "%(scope)s/note";
const Kept = memo(Counter);
export default function Both() {
  const send = useAction("send"), { value } = notes.useNote({ initial: useCamera().status });
  return <><Kept label="Clicks" /><a onClick={() => send({ value })}>Send</a></>;
}"""


def test_a_blueprint_uses_its_gadgets_whatever_the_apps_own_options(author, ggui, host):
    scope = author.scope
    for name, flags in (("counter", ["--component"]), ("note", [])):
        made = ggui.create("gadget", f"{scope}/{name}", *flags)
        assert "warning" not in ggui("gadget", "publish", made).err
    used = {f"{scope}/counter": {"Counter": {}}, f"{scope}/note": {"useNote": {}}}
    contract = {"clientCapabilities": {"gadgets": used}, "actionSpec": {"send": {"label": "Send"}}}
    source = WITH_GADGETS % {"scope": scope}
    author.publish(author.blueprint("both", source=source, contract=contract))
    options = {"compilerOptions": {"jsx": "react", "jsxFactory": "h"}}
    write(ggui.app, {"index.tsx": "", "tsconfig.json": options, "package.json": {"type": "module"}})
    ggui("install", f"{scope}/both")
    frame = host.show_installed(ggui, {})
    frame.get_by_role("button", name="Clicks: 0").click()
    expect(frame.get_by_role("button")).to_have_text("Clicks: 1")
    expect(frame.get_by_role("button")).to_have_css("padding-left", "16px")
    frame.get_by_text("Send").click()
    assert host.actions() == [("send", {"value": "idle"})]


def test_a_blueprint_that_counts_on_a_global_react_is_given_one(author, ggui, host):
    author.publish(author.blueprint(source=COUNTER))
    ggui("install", f"{author.scope}/note")
    host.show_installed(ggui, {"label": "Clicks"}).get_by_role("button").click()
    host.expect_text("Clicks 1")
    ggui("audit")


def test_a_blueprint_waits_for_a_gadget_that_is_still_on_its_way(author, ggui, host):
    timer = f"{author.scope}/timer"
    source = f"""import {{ useTimer }} from "{timer}";
        export default () => {{ globalThis.wasRendered = true; return <p>{{useTimer()}}</p> }};"""
    contract = {"clientCapabilities": {"gadgets": {timer: {"useTimer": {}}}}}
    author.publish(author.blueprint(source=source, contract=contract))
    ggui("install", f"{author.scope}/note", "--no-deps")
    body = host.show_installed(ggui, {}).locator("body")
    eventually(lambda: body.evaluate("() => globalThis.wasRendered"))
    body.evaluate("(_, name) => __ggui__.gadgets[name] = { useTimer: () => 'Arrived' }", timer)
    host.expect_text("Arrived")


def test_reacts_namespace_is_no_fuller_than_in_ggui(host):
    host.show_source("""import * as all from "react"; import { StrictMode } from "react";
        export default () => `${typeof all.useId} ${typeof all.StrictMode} ${typeof StrictMode}`""")
    host.expect_text("function undefined symbol")
