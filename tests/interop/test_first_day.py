"""docs/company.md, through a browser, a provider that we did not write, and a real mail server."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.mail_server import MailServer
from tests.support.programs import ROOT, clean_environment, eventually, free_port
from tests.support.registry import is_listening

PACKAGES = ROOT / ".scratch/agents"
SECRET = "with+plus/and%percent:too"


class Company:
    def __init__(self, new_registry, browser, folder, cleanup):
        self._browser, self._cleanup, self._people = browser, cleanup, folder / "people.json"
        self._people.write_text("{}")
        cleanup((smtp := MailServer(folder)).close)
        port = free_port()
        self.smtp = smtp
        self.registry = new_registry(
            **smtp.settings,
            GGUI_ACCESS="members",
            GGUI_SSO_URL=f"http://localhost:{port}",
            GGUI_SSO_CLIENT_ID="registry",
            GGUI_SSO_CLIENT_SECRET=SECRET,
            GGUI_SSO_SIGNUP="open",
            GGUI_SSO_DOMAINS="acme.test",
            GGUI_SSO_GROUPS_CLAIM="groups",
            GGUI_SSO_ONLY="on",
        )
        callback = f"{self.registry.url}/accounts/oidc/sso/login/callback/"
        script = Path(__file__).with_name("oidc_provider.mjs")
        arguments = [PACKAGES, str(port), callback, SECRET, self._people]
        node = PACKAGES / "node_modules/.bin/node"
        provider = subprocess.Popen([node, script, *arguments], env=clean_environment(folder))
        cleanup(provider.wait), cleanup(provider.terminate)
        eventually(lambda: is_listening(port))

    def arrive(self, sub, link, **claims):
        """A new browser follows a link, and signs in at the provider as that person."""
        usual = {"email": f"{sub}@acme.test", "email_verified": True}
        usual["preferred_username"] = usual["email"]
        self._people.write_text(json.dumps({sub: usual | claims}))
        context = self._browser.new_context(base_url=self.registry.url)
        self._cleanup(context.close)
        page = context.new_page()
        page.goto(link)
        page.get_by_role("button", name="Sign in with").click()
        page.locator("[name=login]").fill(sub)
        page.locator("[name=password]").fill("any")
        page.get_by_role("button", name="Sign-in").click()
        page.get_by_role("button", name="Continue").click()
        page.wait_for_url(f"{self.registry.url}/**")
        return page


@pytest.fixture
def company(new_registry, browser, tmp_path, cleanup, new_machine):
    return Company(new_registry, browser, tmp_path, cleanup)


def test_a_new_employee_clones_with_no_owners_help(company, new_shell, machine):
    company.registry.serve()
    owner = company.registry.new_author()
    owner.publish(owner.folder(visibility="private"))
    url = owner.marketplace("review", private=True)
    new_shell(owner)("scope", "add", owner.scope, "--group", "engineering")
    link = f"/m/{owner.tag}"

    page = company.arrive("john.smith", link, groups=["engineering"], name="John Smith")
    expect(page.get_by_role("heading", name=owner.tag, exact=True)).to_be_visible()
    page.get_by_role("link", name="a read token").click()
    expect(page.get_by_label("Access")).to_have_value("read")
    page.get_by_label("Name").fill("laptop")
    page.get_by_role("button", name="Create token").click()
    token = re.search(r"ggui_\w{64}", page.content())[0]
    page.reload()
    expect(page.get_by_role("link", name="Revoke laptop")).to_have_count(1)
    clone = ("git", "clone", url.replace("://", f"://x:{token}@"))
    machine.run(*clone, "first")
    assert (machine.home / "first/.claude-plugin/marketplace.json").is_file()

    page = company.arrive("john.smith", link, groups=["sales"], name="John Smith")
    refused = machine.run(*clone, "second", succeeds=False)
    assert "john.smith has no role" in refused and f"{owner.url}{link}" in refused
    expect(page.get_by_text("signed in as john.smith (john.smith@acme.test)")).to_be_visible()
    page.get_by_role("button", name="Request access").click()
    assert "john.smith@acme.test" in company.smtp.mail_to(owner.email).get_content()
    new_shell(owner)("scope", "add", owner.scope, "john.smith")
    company.smtp.mail_to("john.smith@acme.test", "You are in")
    machine.run(*clone, "third")

    new_shell(owner)("scope", "add", owner.scope, "mary@acme.test")
    page = company.arrive("mary", company.smtp.link_to("mary@acme.test"))
    expect(page.get_by_role("heading", name=owner.scope, exact=True)).to_be_visible()
    page = company.arrive("outsider", link, email="outsider@elsewhere.test")
    expect(page.get_by_role("heading", name="You have no account here")).to_be_visible()
    assert "Traceback" not in company.registry.log.read_text()


def test_a_wrong_secret_can_be_found_from_the_page(company):
    company.registry.serve(GGUI_SSO_CLIENT_SECRET="wrong")
    page = company.arrive("ann", "/")
    request_id = page.locator("main code").inner_text()
    lines = company.registry.log.read_text().splitlines()
    assert [line for line in lines if request_id in line and "invalid_client" in line]
