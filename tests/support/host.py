"""An app's page in a browser, with our host's frame in it."""

import json

from conformance.javascript import tools
from conformance.javascript.host_page import SANDBOX, host_page, host_policy
from tests.support.programs import eventually
from tests.support.web import Reply

PAGE = """<!doctype html><title>App</title><script>
  const heard = [];
  addEventListener("message", ({ data, source }) => {
    heard.push(data);
    if (data.type === "ready") source.postMessage({ type: "show", ...%s }, "*");
  });
</script><iframe sandbox="%s" src="/frame" width="900" height="600"></iframe>"""


FROM_THE_FRAME = (
    "react",
    "react-dom",
    "@ggui-ai/design",
    "@ggui-ai/wire",
    "@ggui-ai/mcp-apps-react",
)
AS_GGUI_SERVE = (
    "--bundle",
    "--format=esm",
    "--target=es2020",
    "--jsx=automatic",
    "--platform=browser",
    *(f"--external:{name}" for name in FROM_THE_FRAME),
)


class Host:
    def __init__(self, page, new_server):
        self.page, self.new_server = page, new_server
        self.frame = page.frame_locator("iframe")

    def show(self, gadgets=(), **scene):
        urls = [url for each in gadgets for url in each.get("connect", ())]
        policy = {"content-security-policy": host_policy([g["bundleUrl"] for g in gadgets], urls)}
        shown = json.dumps({"gadgets": gadgets, **scene}).replace("<", "\\u003c")
        replies = {"/frame": Reply(host_page(), headers=policy)}
        outer = Reply((PAGE % (shown, SANDBOX)).encode())
        self.page.goto(self.new_server(lambda request: replies.get(request.path, outer)).url)
        return self.frame

    def show_source(self, source, gadgets=(), **scene):
        """A blueprint, compiled as ggui compiles it."""
        arguments = ("--loader=tsx", "--format=esm", "--jsx=automatic")
        return self.show(
            gadgets, code=tools.transform(source.encode(), arguments).decode(), **scene
        )

    def show_installed(self, shell, props, name="*", app=None):
        """An installed blueprint, bundled as `ggui serve` bundles it."""
        app = app or shell.app
        config = json.loads((app / "ggui.json").read_text())
        [pattern] = config["blueprints"]["include"]
        [path] = [each for each in app.glob(pattern) if each.parent.match(f"*__{name}__*")]
        ui = json.loads(path.read_text())
        code = tools.bundle(app, [f"./{ui['entryPoint']}", *AS_GGUI_SERVE]).decode()
        gadgets = config["app"].get("gadgets", [])
        return self.show(gadgets, code=code, props=props, contract=ui["contract"])

    def heard(self, kind):
        return [each for each in self.page.evaluate("heard") if each["type"] == kind]

    @property
    def errors(self):
        return [each["message"] for each in self.heard("error")]

    def actions(self, count=1):
        eventually(lambda: len(self.heard("action")) >= count or self.errors, 20)
        assert self.errors == []
        return [(each["name"], each["data"]) for each in self.heard("action")]

    def expect_text(self, text):
        eventually(lambda: self.frame.get_by_text(text).count() or self.errors, 20)
        assert self.errors == []
