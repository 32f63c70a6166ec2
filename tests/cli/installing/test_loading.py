import pytest

from tests.support.author import sha384
from tests.support.web import Reply

LOAD = """async ({ bundleUrl, bundleSri }) => {
  const script = Object.assign(document.createElement("script"), {
    type: "module", src: bundleUrl, integrity: bundleSri, crossOrigin: "anonymous" });
  const loaded = await new Promise((resolve) => {
    script.onload = () => resolve(true);
    script.onerror = () => resolve(false);
    document.head.append(script);
  });
  return loaded ? (await import(bundleUrl)).useTimer() : "blocked";
}"""


@pytest.mark.parametrize("visibility", ["public", "private"])
def test_an_installed_gadget_loads_from_another_origin_with_its_sri(
    page, ggui, author, new_server, visibility
):
    author.publish(
        author.gadget(code='export const useTimer = () => "tick é"', visibility=visibility)
    )
    ggui("gadget", "install", f"{author.scope}/timer", "--browser-access")
    [entry] = ggui.config["app"]["gadgets"]
    app = new_server(lambda request: Reply(b"<!doctype html><title>App</title>"))
    page.goto(app.url)
    assert page.evaluate(LOAD, entry) == "tick é"
    page.reload()
    assert page.evaluate(LOAD, entry | {"bundleSri": f"sha384-{sha384(b'other')}"}) == "blocked"
