import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.author import http_client
from tests.support.repositories import write
from tests.support.shell import edit_json

PATIENT = {"timeout": 60_000}


@pytest.fixture
def dev(ggui, page, cleanup):
    """Starts the command, opens its page, and gives the frame."""

    def start(kind, folder):
        process = ggui.start(kind, "dev", folder)
        cleanup(ggui.finish, process)
        cleanup(process.send_signal, signal.SIGINT)
        page.goto(re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0])
        return page.frame_locator("iframe")

    return start


def test_a_gadget_reloads_on_save_and_shows_errors_with_their_lines(dev, ggui, page):
    folder = ggui.create("gadget", "@acme/map")
    frame, problems = dev("gadget", folder), page.get_by_label("Problems")
    expect(frame.get_by_text('"value": "Hello"')).to_be_visible(**PATIENT)
    page.get_by_label("Props").fill('{"initial": "Edited"}')
    write(folder, {"src/index.ts": "export const useMap = (\n"})
    expect(problems).to_contain_text("src/index.ts:2:0", **PATIENT)
    write(folder, {"src/index.ts": "export const useMap = (given) =>\n  given.initial.trim();"})
    expect(frame.get_by_text('"Edited"')).to_be_visible(**PATIENT)
    expect(problems).to_be_hidden()
    page.get_by_label("Props").fill("{")
    expect(page.get_by_role("alert")).to_contain_text("JSON")
    page.get_by_label("Props").fill("{}")
    expect(problems).to_contain_text("src/index.ts:2: given.initial.trim();")


def test_a_blueprint_logs_its_actions_and_uses_the_apps_gadgets(dev, ggui, author, page):
    author.publish(author.gadget(code='export const useTimer = () => "tick"'))
    ggui("install", timer := f"{author.scope}/timer")
    ggui("blueprint", "create", "@acme/card")
    frame = dev("blueprint", folder := ggui.app / "card")
    expect(frame.get_by_role("heading")).to_have_text("Card", **PATIENT)
    page.get_by_label("Props").fill('{"title": "<b>New</b>"}')
    frame.get_by_role("heading", name="New").wait_for()
    frame.get_by_role("button").click()
    expect(page.get_by_label("Actions")).to_have_text('confirm {"title":"<b>New</b>"}')
    source = f"""import {{ useStream }} from "@ggui-ai/wire"; import {{ useTimer }} from "{timer}";
        export default () => <button onClick={{() => absent()}}>
          {{useTimer()}} {{useStream("news").latest}}</button>;"""
    contract = {
        "streamSpec": {"news": {"schema": {"type": "string"}}},
        "clientCapabilities": {"gadgets": {timer: {"useTimer": {}}}},
    }
    edit_json(folder / "ggui.blueprint.json", contract=contract)
    write(folder, {"src/blueprint.tsx": source})
    expect(frame.get_by_role("button")).to_have_text("tick", **PATIENT)
    page.get_by_label("Payload").fill('"tock"')
    page.get_by_role("button", name="Send").click()
    frame.get_by_role("button", name="tick tock").click()
    expect(page.get_by_label("Problems")).to_contain_text("src/blueprint.tsx:2: export default")


def test_dev_answers_only_to_its_own_name_and_says_why_it_cannot_start(dev, ggui, page):
    dev("blueprint", folder := ggui.create("blueprint", "@acme/card"))
    client = http_client(page.url)
    assert "access-control-allow-origin" not in client.get("/scene").headers
    assert client.get("/scene", headers={"Host": "rebound.example"}).status_code == 403
    assert "cannot listen" in ggui.fails("blueprint", "dev", folder, "--port", client.base_url.port)
    assert "there is no ggui.gadget.json" in ggui.fails("gadget", "dev")


def test_sample_content_shows_css_that_reaches_beyond_the_gadget(dev, ggui, page):
    folder = ggui.create("gadget", "@acme/counter", "--component")
    frame = dev("gadget", folder)
    expect(frame.get_by_role("button", name="Clicks: 0")).to_be_visible(**PATIENT)
    heading = frame.get_by_role("heading", name="Sample UI", exact=True)
    expect(heading).to_have_css("color", "rgb(0, 0, 0)")
    write(folder, {"src/index.module.css": ".counter { margin: 0 } h1 { color: red }"})
    expect(heading).to_have_css("color", "rgb(255, 0, 0)", **PATIENT)
    expect(page.get_by_label("Problems")).to_contain_text("by the rules for h1")
