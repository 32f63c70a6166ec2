"""What the releases after the first also store, for `making`."""

import json
from contextlib import closing

import httpx

from tests.promises.releases import URL
from tests.support.author import answer
from tests.support.ci import make_it_a_job, trust
from tests.support.programs import eventually
from tests.support.repositories import git
from tests.support.shell import Shell, edit_json
from tests.support.visitor import Visitor
from tests.support.web import Server

ROUTES = (
    "/v1/marketplaces",
    "/v1/marketplaces/held",
    "/v1/marketplaces/held/pending",
    "/v1/marketplaces/gone",
    "/m/held/marketplace.json",
    "/v1/scopes/@acme/members",
    "/v1/scopes/@acme/publishers",
    "/pkg/acme/with-gadget/0.0.1",
    "/pkg/acme/from-ci/0.0.1",
    "/pkg/acme/reviewed",
    "/pkg/acme/reviewed/1.0.0",
)
# Its subject at the provider, and its username.
SIGNED_ON = "employee"
WITH_A_GADGET = """import { useMyGadget } from "@acme/my-gadget";
export default function Shown() { return <p>{useMyGadget({ initial: "From a gadget" }).value}</p> }
"""


def settings(issuer):
    return issuer.settings | {
        "GGUI_SSO_URL": f"{issuer.url}/company",
        "GGUI_SSO_CLIENT_ID": "registry",
        "GGUI_SSO_SIGNUP": "open",
        "GGUI_SCANNERS": "true",
    }


def add(registry, author, ggui, issuer):
    """Gives an app whose lock has format 2, with a blueprint whose gadget is not installed."""
    _publish_from_ci(registry, author, ggui, issuer)
    _sign_on(registry, author, issuer)
    _review(registry, author, ggui)
    folder = ggui.create("blueprint", "@acme/with-gadget")
    (folder / "src/blueprint.tsx").write_text(WITH_A_GADGET)
    used = {"gadgets": {"@acme/my-gadget": {"useMyGadget": {}}}}
    edit_json(folder / "ggui.blueprint.json", contract={"clientCapabilities": used})
    ggui("blueprint", "publish", folder)
    (app := ggui.home / "second app").mkdir()
    ggui("init", cwd=app)
    ggui("install", "@acme/with-gadget", "@acme/from-ci", cwd=app)
    assert json.loads((app / "ggui.lock").read_text())["lockfileVersion"] == 2
    eventually(lambda: "trial" in answer(author.http.get("/pkg/acme/secret/1.0.0")))
    return app


def signs_on(registry, issuer):
    """Gives the employee's browser, once it is back from the provider."""
    visitor = Visitor(URL, mounts={URL: httpx.HTTPTransport(proxy=registry.url)})
    visitor.through_provider(issuer, SIGNED_ON)
    return visitor


def _publish_from_ci(registry, author, ggui, issuer):
    trust(author)
    (home := ggui.home / "runner").mkdir()
    job, runners = Shell(home, ggui.programs, http_proxy=registry.url), []

    def new_server(respond):
        runners.append(Server(respond))
        return runners[0]

    make_it_a_job(job, URL, issuer, new_server)
    with closing(runners[0]):
        folder = job.create("blueprint", "@acme/from-ci", "--visibility", "private")
        job("blueprint", "publish", folder)


def _sign_on(registry, author, issuer):
    assert signs_on(registry, issuer).is_signed_in
    answer(author.http.put(f"/v1/scopes/@acme/members/{SIGNED_ON}", json={"role": "publisher"}))


def _review(registry, author, ggui):
    """One marketplace that was reset and has a version in each state, and one that was deleted."""

    def read(marketplace):
        git(ggui.home, "ls-remote", f"{registry.url}/m/{marketplace}.git")

    hooks = {"hooks": {"Stop": [{"hooks": [{"type": "command", "command": "date"}]}]}}
    files = {"hooks/hooks.json": json.dumps(hooks)}
    author.publish(author.folder(name="reviewed", files=files))
    for name in ("held", "gone"):
        ggui("marketplace", "create", name, "--scope", "@acme")
        ggui("marketplace", "add", name, "@acme/reviewed")
        read(name)
    ggui("marketplace", "delete", "gone", "--yes")
    ggui("marketplace", "reset", "held", "--yes")
    ggui("marketplace", "set", "held", "--review")
    for version in ("1.1.0", "1.2.0", "1.3.0"):
        author.publish(author.folder(name="reviewed", version=version, files=files))
    ggui("marketplace", "approve", "held", "@acme/reviewed@1.1.0")
    ggui("marketplace", "reject", "held", "@acme/reviewed@1.2.0", "--reason", "Too soon")
    ggui("plugin", "deprecate", "@acme/reviewed@1.0.0", "--message", "Use 1.1.0")
    read("held")
