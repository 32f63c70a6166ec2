"""A closed registry behind a provider that we did not write, with a real mail server."""

import json
import subprocess
from pathlib import Path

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
