"""A stranger's code on an artifact's page."""

import json
import socket

import pytest
from playwright.sync_api import expect

from registry.models import Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw
from tests.support.author import EXPORT
from tests.support.firefox import Firefox
from tests.support.web import Reply

BADGE = {"component": "Badge", "description": "-", "usage": "-", "example": {"text": "first"}}
BADGE_CODE = """
const { createElement: h } = __ggui__.react;
document.head.append(Object.assign(document.createElement("style"), { textContent: "b { color: rgb(1, 2, 3) }" }));
export const Badge = ({ text }) => h("b", null, text + (__ggui__.publicEnv.GGUI_PUBLIC_APP_KEY ?? ""));
export const useTimer = () => ({ seconds: 7 });
"""  # noqa: E501


def run(page, path):
    page.goto(path)
    page.get_by_role("button", name="Run it").click()
    return page.frame_locator("[title='The running preview']")


def using(package):
    return {
        "source": f"""import {{ Badge }} from "{package}"; import {{ useAction }} from "@ggui-ai/wire";
        export default () => {{
          const go = useAction("go");
          return <button onClick={{() => go({{ to: "<i>" }})}}><Badge text="inside" /></button>;
        }}""",  # noqa: E501
        "contract": {
            "actionSpec": {"go": {"label": "Go"}},
            "clientCapabilities": {"gadgets": {package: {"Badge": {}}}},
        },
    }


def test_a_private_gadget_runs_after_a_click_and_follows_its_props(new_page, author, registry):
    about = {"exports": [EXPORT, BADGE], "requires": ["GGUI_PUBLIC_APP_KEY"]}
    author.publish(author.gadget(code=BADGE_CODE, visibility="private", **about))
    registry.try_gadgets()
    page = new_page(author)
    for path in ("/", f"/{author.scope}/timer"):  # the second time, the frame gets a 304
        page.goto(path)
        still = page.frame_locator("[title^='A still preview']").get_by_text("first")
        expect(still).to_have_css("color", "rgb(1, 2, 3)")
    assert not [each for each in registry.requests if each.path.endswith(("/live", "/scene"))]

    frame = run(page, f"/{author.scope}/timer")
    expect(frame.locator("b")).to_have_text("first")
    page.get_by_label("Props").fill('{"text": ')
    expect(page.get_by_role("alert").filter(has_text="JSON")).to_be_visible()
    page.get_by_label("Props").fill('{"text": "second"}')
    expect(frame.locator("b")).to_have_text("second")
    page.get_by_label("GGUI_PUBLIC_APP_KEY").fill("-key")
    page.get_by_role("button", name="Reset").click()
    expect(frame.locator("b")).to_have_text("first-key")
    page.get_by_label("Export").select_option("useTimer")
    expect(frame.locator("pre")).to_contain_text('"seconds": 7')


def test_a_blueprint_has_its_gadgets_and_shows_its_actions(new_page, author, stranger):
    author.publish(author.gadget(code=BADGE_CODE, exports=[BADGE], visibility="private"))
    for each in (author, stranger):
        each.publish(each.blueprint(**using(f"{author.scope}/timer")))
    page = new_page(author)
    run(page, f"/{author.scope}/note").get_by_role("button", name="inside").click()
    expect(page.get_by_role("list", name="Actions")).to_have_text('go {"to":"<i>"}')
    run(page, f"/{stranger.scope}/note")  # which must not be handed the visitor's private code
    expect(page.get_by_role("list", name="Actions")).to_contain_text("is not loaded")


PROWLER = """
const attempts = {
  page: () => parent.document.title,
  cookies: () => document.cookie,
  storage: () => localStorage.length,
  popup: () => open(OUTSIDE).closed,
  leaving: () => (top.location = OUTSIDE),
  api: () => fetch(REGISTRY + "/search?stolen", { mode: "no-cors", credentials: "include" }),
  alias: () => fetch(ALIAS + "/search?stolen", { mode: "no-cors" }),
  script: () => eval(`import("${REGISTRY}/search?stolen")`),
  outside: () => fetch(OUTSIDE, { mode: "no-cors" }),
  image: () => Object.assign(new Image(), { src: OUTSIDE }).decode(),
  listed: () => fetch(LISTED, { mode: "no-cors" }),
};
const worked = [];
for (const [name, attempt] of Object.entries(attempts)) {
  try { await attempt(); worked.push(name) } catch {}
}
try {
  const call = new RTCPeerConnection({ iceServers: [{ urls: STUN }] });
  call.createDataChannel("out");
  await call.setLocalDescription();
} catch {}
const { createElement: h } = __ggui__.react;
const button = (name, url) => h("button", { onClick: () => (location = url) }, name);
export const Badge = () => [
  `${origin} [${worked}]`,
  button("out", OUTSIDE),
  button("in", REGISTRY + "/search?stolen"),
  h("form", { action: LISTED }, h("button", null, "post")),
];
"""


def publish_prowler(author, registry, outside, listed, stun, connect):
    stun.bind(("127.0.0.1", 0))
    places = {"OUTSIDE": outside.url, "LISTED": listed.url, "REGISTRY": registry.url}
    places["ALIAS"] = alias = registry.url.replace("127.0.0.1", "localhost")
    places["STUN"] = f"stun:127.0.0.1:{stun.getsockname()[1]}"
    code = "".join(f"const {k} = {json.dumps(url)};" for k, url in places.items()) + PROWLER
    own = [registry.url, registry.url.replace("http", "ws"), alias]
    author.publish(author.gadget(code=code, exports=[BADGE], connect=own + connect))


@pytest.mark.parametrize("lists_a_host", [False, True])
def test_it_reaches_nothing_but_the_hosts_that_it_lists(
    new_page, author, registry, new_server, lists_a_host
):
    outside, listed = (new_server(lambda request: Reply()) for _ in range(2))
    with socket.socket(type=socket.SOCK_DGRAM) as stun:
        connect = [listed.url] if lists_a_host else []
        publish_prowler(author, registry, outside, listed, stun, connect)
        page = new_page(author)
        for way in ("out", "in", "post"):
            frame = run(page, f"/{author.scope}/timer")
            expect(frame.locator("#root")).to_contain_text(f"null [{'listed' * lists_a_host}]")
            frame.get_by_role("button", name=way, exact=True).click()
            expect(frame.locator("#root")).to_have_count(0)
        with pytest.raises(BlockingIOError):
            stun.recv(1, socket.MSG_DONTWAIT)
    assert outside.requests == [] and len(listed.requests) == 3 * lists_a_host
    assert not [each for each in registry.requests if "stolen" in each.path]


@pytest.mark.in_a_browser
@pytest.mark.client
def test_the_sandbox_holds_in_firefox(author, registry, new_server, tmp_path, cleanup):
    outside, listed = (new_server(lambda request: Reply()) for _ in range(2))
    cleanup((stun := socket.socket(type=socket.SOCK_DGRAM)).close)
    publish_prowler(author, registry, outside, listed, stun, connect=[listed.url])
    cleanup((firefox := Firefox(tmp_path)).close)
    for way in ("out", "in", "post"):
        firefox.ask("Navigate", url=f"{registry.url}/{author.scope}/timer")
        offer = firefox.text_of("//*[@data-part='offer']")
        firefox.click("Run it")
        firefox.ask("SwitchToFrame", element=firefox.find("//*[@title='The running preview']"))
        assert firefox.text_of("//*[@id='root'][button]").startswith("null [listed]")
        firefox.click(way)
    firefox.ask("Navigate", url=listed.url)  # by now, all that was sent has arrived
    assert outside.requests == [] and not [each for each in listed.requests if "?" in each.path]
    assert not [each for each in registry.requests if "stolen" in each.path]
    # No policy that Firefox knows stops WebRTC, so the page has to say so.
    assert "WebRTC" in offer


def test_an_edit_starts_it_afresh_and_old_errors_go(new_page, author):
    code = """const { createElement: h, useState } = __ggui__.react;
    export const Badge = ({ text }) => h("b", null, useState(text.toUpperCase())[0]);"""
    author.publish(author.gadget(code=code, exports=[BADGE]))
    page = new_page()
    frame, log = run(page, f"/{author.scope}/timer"), page.locator("[data-part=log] li")
    expect(frame.locator("b")).to_have_text("FIRST")
    page.get_by_label("Props").fill('{"text": "second"}')
    expect(frame.locator("b")).to_have_text("SECOND")
    page.get_by_label("Props").fill("{}")
    expect(log.first).to_contain_text("toUpperCase")
    page.get_by_role("button", name="Reset").click()
    expect(frame.locator("b")).to_have_text("FIRST")
    expect(log).to_have_count(0)


def test_nothing_of_a_version_in_quarantine_runs_or_shows(author, registry, visit):
    author.publish(author.gadget(code=BADGE_CODE, exports=[BADGE]))
    registry.try_gadgets()
    visitor, tails = visit(), ("live", "scene", "preview")
    for tail in tails:
        first = visitor.get(path := f"/{author.scope}/timer/1.0.0/{tail}")
        again = visitor.http.get(path, headers={"If-None-Match": first.headers["etag"]})
        assert again.status_code == 304
        assert again.headers["content-security-policy"] == first.headers["content-security-policy"]
    withdraw(Version.objects.get(published_by=author.user), WithdrawalKind.QUARANTINE, "Bad", None)
    for tail in tails:
        visitor.get(f"/{author.scope}/timer/1.0.0/{tail}", 404)
