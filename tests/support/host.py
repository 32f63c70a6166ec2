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

    def show_installed(self, shell, props):
        """The app's one blueprint, from the files that `install` wrote."""
        [folder] = (shell.app / ".ggui/installed-blueprints").iterdir()
        contract = json.loads((folder / "ggui.ui.json").read_text())["contract"]
        gadgets = shell.config["app"].get("gadgets", [])
        source = (folder / "index.tsx").read_text()
        return self.show_source(source, gadgets, props=props, contract=contract)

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
