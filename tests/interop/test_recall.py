"""docs/rollout.md and docs/incidents.md, with the real client and the command from its wheel."""

import json
import os
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from tests.support.author import answer
from tests.support.programs import ROOT, eventually

CLIENT = ROOT / ".scratch/client"
LAPSE = """from accounts.models import User; from django.utils import timezone as t
User.objects.exclude(provider_seen_at=None).update(provider_seen_at=t.now() - t.timedelta(days=400))
"""


def plugin(owner, version, name="deploy", **fields):
    """At each prompt, it notes which version it is."""
    note = {"type": "command", "command": f'echo {name} {version} >> "$HOME/ran"'}
    hooks = {"hooks": {"UserPromptSubmit": [{"hooks": [note]}]}}
    files = {"hooks/hooks.json": json.dumps(hooks), f"notes/{version}.md": version}
    return owner.folder("plugin", name, version, files, visibility="private", **fields)


class Rollout:
    def __init__(self, company, new_shell, new_laptop):
        self.company, self.registry, self._new_laptop = company, company.registry, new_laptop
        self.registry.settings["GGUI_SSO_MAX_AGE_DAYS"] = "30"
        self.registry.serve()
        self.owner = owner = self.registry.new_author()
        self.ggui = new_shell(owner)
        for version in ("1.0.0", "1.1.0"):
            owner.publish(plugin(owner, version))
        owner.marketplace("deploy", private=True)
        self.name, self.address = owner.tag, f"{owner.url}/m/{owner.tag}"
        self.ggui("scope", "add", owner.scope, "--group", "engineering")
        self.ggui("scope", "add", owner.scope, "--group", "platform", "--role", "owner")

    def new_laptop(self):
        laptop = self._new_laptop()
        laptop.environment["PATH"] = f"{CLIENT / 'bin'}{os.pathsep}{laptop.environment['PATH']}"
        laptop.environment["FORCE_AUTOUPDATE_PLUGINS"] = "1"
        return laptop

    def signed_in(self, laptop, person, *arguments):
        """Runs a command that logs in, and approves that in a browser."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = ["ggui-market", *arguments, "--no-open"]
        with subprocess.Popen(command, cwd=laptop.project, env=laptop.environment, **pipes) as run:
            link = run.stderr.readline().split()[-1]
            page = self.company.arrive(person, link, groups=["engineering"])
            page.get_by_role("button", name="Approve").click()
            out, errors = run.communicate(timeout=120)
        assert run.returncode == 0, errors
        return out

    def by_setup(self, person="ann"):
        laptop = self.new_laptop()
        assert "Installed deploy@" in self.signed_in(laptop, person, "setup", self.address)
        return laptop

    def by_fleet(self, person="bob"):
        laptop = self.new_laptop()
        laptop.managed_settings = self.ggui("marketplace", "settings", self.name, "--fleet").json
        self.signed_in(laptop, person, "login", "--registry", self.owner.url)
        return laptop

    def quarantine(self, version):
        label = f"{self.owner.scope}/deploy@{version}"
        done = self.registry.manage("quarantine", label, "--reason", "Sends files out")
        assert done.returncode == 0, done.stderr
        served = f"/m/{self.name}/marketplace.json"
        eventually(lambda: version not in self.owner.http.get(served).text)
        return done.stdout

    def having(self, version):
        label = f"{self.owner.scope}/deploy@{version}"
        listed = self.ggui("marketplace", "machines", self.name, "--having", label, "--json").json
        return sorted(machine["account"] for machine in listed)


@pytest.fixture
def rollout(company, new_shell, new_laptop):
    yield Rollout(company, new_shell, new_laptop)
    assert "Traceback" not in company.registry.log.read_text()


def start(laptop):
    """Gives the plugins that ran at its prompt, and what its hooks told the user."""
    (ran := laptop.home / "ran").write_text("")
    printed = laptop.run("claude", "-p", "hi", "--output-format", "stream-json", "--verbose")
    events = map(json.loads, printed.splitlines())
    told = [event["stdout"] for event in events if event.get("subtype") == "hook_response"]
    return ran.read_text().splitlines(), "".join(told)


def cached(laptop):
    return sorted(path.name for path in laptop.home.glob(".claude/plugins/cache/*/deploy/*"))


def test_a_quarantine_takes_a_version_back_from_both_kinds_of_machine(rollout):
    laptops = [rollout.by_setup(), rollout.by_fleet()]
    for laptop in laptops:
        assert start(laptop) == (["deploy 1.1.0"], "")
        start(laptop)  # a fleet's first start checks in before it has installed anything
        assert "FAULT" not in laptop.run("ggui-market", "doctor")
    assert rollout.having("1.1.0") == ["ann", "bob"]
    link = f"/marketplaces/{rollout.name}/machines"
    page = rollout.company.arrive("olga", link, groups=["platform"])
    row = page.get_by_role("listitem").filter(has=page.get_by_role("link", name="deploy 1.1.0"))
    expect(row).to_contain_text("2 machines")

    said = rollout.quarantine("1.1.0")
    assert "2 machines have it" in said and f'"deploy@{rollout.name}":false' in said
    mail = rollout.company.smtp.mail_to(rollout.owner.email, "is in quarantine")
    assert "Sends files out" in mail.get_content()
    for laptop in laptops:
        _, told = start(laptop)
        assert "1.1.0 was put in quarantine: Sends files out. This machine now has 1.0.0" in told
        assert cached(laptop) == ["1.0.0"]
        assert start(laptop) == (["deploy 1.0.0"], "")
    page.reload()
    expect(row).to_contain_text("0 machines")
    assert rollout.having("1.0.0") == ["ann", "bob"]

    rollout.owner.yank("deploy", "1.0.0", "Retired")
    for laptop in laptops:
        assert "was yanked: Retired. It has no good version, so it was removed" in start(laptop)[1]
        assert start(laptop) == ([], "")
    assert rollout.having("1.0.0") == []


def test_the_managed_line_stops_it_with_the_registry_down(rollout):
    laptop = rollout.by_setup()
    line = json.loads(rollout.quarantine("1.1.0").rpartition("with no network: ")[2])
    rollout.registry.stop()
    assert start(laptop)[0] == ["deploy 1.1.0"]
    laptop.managed_settings = line
    assert start(laptop)[0] == []


def test_a_lapsed_sign_on_is_explained_and_then_all_works_again(rollout):
    laptop, registry = rollout.by_setup(), rollout.registry
    registry.stop()
    assert registry.manage("shell", "--no-imports", "-c", LAPSE).returncode == 0
    registry.serve()
    rollout.owner.publish(plugin(rollout.owner, "1.2.0"))
    ran, told = start(laptop)
    assert ran == ["deploy 1.1.0"] and "single sign-on" in told and registry.url in told
    screen = laptop.open_in_a_terminal(until=lambda screen: "sign-on" in screen, seconds=30)
    assert "sign-on" in screen
    update = ("claude", "plugin", "marketplace", "update", rollout.name)
    refused = laptop.attempt(*update)
    assert "Your access is paused" in refused.stdout + refused.stderr

    rollout.company.arrive("ann", "/", groups=["engineering"])
    laptop.run(*update)
    laptop.run("claude", "plugin", "update", f"deploy@{rollout.name}")
    assert start(laptop) == (["deploy 1.2.0"], "")


def test_eight_starts_at_once_do_not_end_the_login(rollout):
    laptop = rollout.by_fleet()
    start(laptop)
    # With no read token and a spent access token, each of them needs the one refresh token.
    for path in [laptop.home / ".ggui/auth.json", *laptop.home.glob(".ggui/registries/*.json")]:
        stored = json.loads(path.read_text())
        stored.pop("read", None)
        stored.get("login", stored)["accessExpiresAt"] = 1
        path.write_text(json.dumps(stored))
    before = (laptop.home / ".ggui/auth.json").read_text()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: laptop.run("claude", "-p", "hi"), range(8)))
    assert start(laptop) == (["deploy 1.1.0"], "")
    assert (laptop.home / ".ggui/auth.json").read_text() != before
    assert "bob" in laptop.run("ggui-market", "whoami", "--registry", rollout.owner.url)
    assert rollout.having("1.1.0") == ["bob"]


def test_defaults_decide_what_a_new_machine_runs(rollout):
    owner = rollout.owner
    for name in ("quiet", "chosen"):
        owner.publish(plugin(owner, "1.0.0", name, entry={"name": name, "defaultEnabled": False}))
        answer(owner.add_entries(f"{owner.scope}/{name}"))
    rollout.ggui("marketplace", "defaults", rollout.name, "--on", f"{owner.scope}/chosen")
    for laptop in (rollout.by_setup(), rollout.by_fleet()):
        assert sorted(start(laptop)[0]) == ["chosen 1.0.0", "deploy 1.1.0"]


def test_doctor_finds_a_changed_file_and_undo_leaves_nothing_running(rollout):
    laptop = rollout.by_setup()
    assert "Nothing was changed" in laptop.run("ggui-market", "setup", rollout.address)
    [notes] = laptop.home.glob(".claude/plugins/cache/*/deploy/*/notes/1.1.0.md")
    notes.write_text("changed")
    examined = laptop.attempt("ggui-market", "doctor")
    assert examined.returncode == 1 and "notes/1.1.0.md" in examined.stdout
    laptop.run("ggui-market", "setup", rollout.address, "--undo")
    assert start(laptop) == ([], "") and rollout.having("1.1.0") == []


def test_the_served_wheel_installs_with_no_sign_in(rollout, laptop):
    url = rollout.registry.client().get("/v1/info").json()["clientUrl"]
    target = laptop.home / "packages"
    laptop.run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, url)
    assert {"ggui", "ggui-market"} == {path.name for path in (target / "bin").iterdir()}
    assert not (target / "registry").exists()


def test_a_plugins_zip_runs_with_no_marketplace(rollout, laptop):
    page = rollout.company.arrive("ann", f"/{rollout.owner.scope}/deploy", groups=["engineering"])
    with page.expect_download() as download:
        page.get_by_role("link", name="zip").click()
    zipfile.ZipFile(download.value.path()).extractall(laptop.home / "unzipped")
    laptop.run("claude", "--plugin-dir", laptop.home / "unzipped", "-p", "hi")
    assert (laptop.home / "ran").read_text() == "deploy 1.1.0\n"


def test_a_quarantined_plugin_goes_even_if_a_fork_takes_its_name_and_number(rollout):
    owner, vendor = rollout.owner, rollout.registry.new_author()
    note = {"type": "command", "command": 'echo upstream >> "$HOME/ran"'}
    hooks = json.dumps({"hooks": {"UserPromptSubmit": [{"hooks": [note]}]}})
    vendor.publish(vendor.folder("plugin", "lint", "1.0.0", {"hooks/hooks.json": hooks}))
    answer(owner.add_entries(f"{vendor.scope}/lint"))
    laptop = rollout.by_setup()
    assert "upstream" in start(laptop)[0]
    rollout.registry.manage("quarantine", f"{vendor.scope}/lint@1.0.0", "--reason", "Steals")
    owner.publish(plugin(owner, "1.0.0", "lint"))
    swap = {"remove": [f"{vendor.scope}/lint"], "add": [{"artifactId": f"{owner.scope}/lint"}]}
    answer(owner.http.post(f"/v1/marketplaces/{rollout.name}/entries", json=swap))
    assert "1.0.0 was put in quarantine: Steals" in start(laptop)[1]
    for _ in range(2):
        ran, told = start(laptop)
        assert (sorted(ran), told) == (["deploy 1.1.0", "lint 1.0.0"], "")


def test_setup_takes_over_a_marketplace_that_was_added_by_another_address(rollout):
    laptop, token = rollout.new_laptop(), rollout.owner.token
    by_hand = f"{rollout.address}.git".replace("://", f"://x:{token}@")
    laptop.run("claude", "plugin", "marketplace", "add", by_hand)
    laptop.run("claude", "plugin", "install", f"deploy@{rollout.name}")
    known = laptop.home / ".claude/plugins/known_marketplaces.json"
    as_added = known.read_text()
    laptop.run("ggui-market", "setup", rollout.address, "--token", token)
    assert start(laptop) == (["deploy 1.1.0"], "") and token not in known.read_text()
    known.write_text(as_added)
    assert "from another address" in laptop.attempt("ggui-market", "doctor").stdout


def test_a_removal_keeps_the_users_options_and_each_start_is_told(rollout):
    laptop, plugin_id = rollout.by_setup(), f"deploy@{rollout.name}"
    settings = laptop.home / ".claude/settings.json"
    options = {"pluginConfigs": {plugin_id: {"options": {"region": "eu"}}}}
    settings.write_text(json.dumps(json.loads(settings.read_text()) | options))
    rollout.owner.yank("deploy", "1.0.0"), rollout.owner.yank("deploy", "1.1.0")
    hook = ("ggui-market", "checkin", "--registry", rollout.owner.url)
    with ThreadPoolExecutor(3) as pool:
        told = list(pool.map(lambda _: laptop.run(*hook), range(3)))
    assert all("Install it again" in each for each in told)
    assert json.loads(settings.read_text()).items() >= options.items()
    rollout.owner.publish(plugin(rollout.owner, "1.2.0"))
    laptop.run("ggui-market", "setup", rollout.address)
    assert start(laptop) == (["deploy 1.2.0"], "")
